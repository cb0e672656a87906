"""The checks of `igfw plugins test`, for a plugin's own tests."""

from igfw_tools.authoring.testing import Check, assert_plugin_passes, check_plugin

__all__ = ["Check", "assert_plugin_passes", "check_plugin"]
