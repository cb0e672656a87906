"""Offers a package's plugins without importing them, so that a run loads only those that it names."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from igfw.provisional import Deferred


def deferred(package: str, modules: Mapping[str, Collection[str]]) -> list[Deferred]:
    """`modules` has the names and aliases of the plugins in each."""
    return [Deferred(f"{package}.{module}", names) for module, names in modules.items()]
