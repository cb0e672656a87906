# For editors and type checkers: the names that built-in groups add to `igfw.plugin` through a hook.
from igfw_plugins.engines.kernels.kernel import kernel as kernel
