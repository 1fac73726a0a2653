"""A plan's levels as files that an ERP orders by."""

from warehouse.publish.erp.export import Export, export, file_name

__all__ = ["Export", "export", "file_name"]
