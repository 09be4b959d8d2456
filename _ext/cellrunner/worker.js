// Python for "Edit and run", off the page's thread. The first message says where its files are,
// and each later one is a request to serving.py.
"use strict";

const PACKAGES = ["numpy", "scipy", "matplotlib"];
let pyodide, answer;

// Pyodide tells neither how far its download is, nor that a part of it has failed.
function watchDownloads() {
  const plain = self.fetch;
  let bytes = 0;
  async function count(response) {
    const reader = response.body.getReader();
    for (let part; !(part = await reader.read()).done; ) {
      postMessage({ type: "download", bytes: (bytes += part.value.length) });
    }
  }
  self.fetch = async (...request) => {
    try {
      const response = await plain(...request);
      if (!response.ok) throw new Error(`${response.url} answered ${response.status}`);
      count(response.clone()).catch(unreachable);
      return response;
    } catch (error) {
      unreachable(error);
      throw error;
    }
  };
  return () => (self.fetch = plain);
}

function unreachable(error) {
  postMessage({ type: "unreachable", text: String(error) });
}

async function start({ pyodideFolder, archives, originals }) {
  const stopWatching = watchDownloads();
  try {
    importScripts(`${pyodideFolder}pyodide.js`);
  } catch (error) {
    return unreachable(error);
  }
  const fetched = archives.map(async (address) => (await fetch(address)).arrayBuffer());
  pyodide = await loadPyodide({ indexURL: pyodideFolder, packages: PACKAGES, stdout() {} });
  pyodide.setStdin({ error: true });
  const extractDir = pyodide.runPython("import site; site.getsitepackages()[0]");
  for (const archive of await Promise.all(fetched)) {
    pyodide.unpackArchive(archive, "zip", { extractDir });
  }
  stopWatching();
  postMessage({ type: "starting" });
  const report = (index) => postMessage({ type: "cell", index });
  answer = pyodide.pyimport("cellrunner.serving").start(JSON.stringify(originals), report);
  postMessage({ type: "ready" });
}

// A reader may import any other package of Pyodide. If it cannot be had, the import says so.
async function fetchImported(sources) {
  const messageCallback = (text) => {
    if (text.startsWith("Loading ")) postMessage({ type: "packages", names: text.slice(8) });
  };
  for (const source of sources) {
    await pyodide
      .loadPackagesFromImports(source, { messageCallback, errorCallback() {} })
      .catch(() => {});
  }
}

self.onmessage = async ({ data }) => {
  try {
    if (!answer) return await start(data);
    await fetchImported(data.imported);
    postMessage({ type: "answer", value: JSON.parse(answer(JSON.stringify(data.request))) });
  } catch (error) {
    postMessage({ type: "broken", text: String(error).trim().split("\n").at(-1) });
  }
};
