"""State an epidemic model once, in SymPy, and derive everything else from it.

`__init__.pyi` lists the public names. Each is imported when it is first used.
"""

import lazy_loader

__version__ = "0.3.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
