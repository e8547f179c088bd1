"""Reads element patterns."""

from jaxarray._io.elements.reader import read_element
