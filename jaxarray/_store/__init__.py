"""Saves results, and loads them again."""

from jaxarray._store.files import is_saved_result, load, save
