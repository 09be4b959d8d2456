"""The pages that have displays, and the slips that leave a display true."""

from tests.book.equations import chagas, front, hepatitis_c, own_model, pertussis_by_age, primer

_MODULES = (primer, chagas, hepatitis_c, pertussis_by_age, front, own_model)
PAGES = {module.CHAPTER.page: module.CHAPTER for module in _MODULES}

STILL_TRUE = {}
