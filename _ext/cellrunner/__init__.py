"""What runs in a reader's browser behind "Edit and run". `worker.js` starts it in Pyodide."""
