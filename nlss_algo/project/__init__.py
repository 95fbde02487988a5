"""The .nlss project file.

`schema` declares the stored names, `codec` converts dataclasses to JSON, and `file` writes the zip.
`migrations` upgrades older formats.
"""
