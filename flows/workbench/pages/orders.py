"""Orders by supplier, and the files for the ERP."""

import polars as pl
from starlette.responses import Response

from flows.workbench.change import digest
from flows.workbench.desk import Desk
from flows.workbench.web import Asked, download, go_to, paged, show
from stockplan.errors import InputError
from stockplan.schema.settings import ERP_SYSTEMS, EXPORT_FORMATS
from warehouse.publish.erp import export
from warehouse.publish.erp.export import file_name
from warehouse.publish.orders import only_supplier, orders_file
from warehouse.publish.published import read_published
from warehouse.store.plans import predecessor

LISTS = {
    "suppliers": "By supplier",
    "orders": "To order",
    "expedite": "Expedite",
    "overdue": "Overdue",
    "delay": "Delay",
    "cancel": "Cancel",
    "not_due": "Not due",
    "left_out": "Left out",
    "overstock": "Overstock",
    "projection": "Stock ahead",
    "no_stock": "No stock figure",
    "run_down": "No longer ordered",
    "moves": "Move copies",
    "retire": "Retire copies",
}
_SYSTEMS = {"erpnext": "ERPNext", "sap": "SAP", "xlsx": "A workbook of the plan"}


def orders(desk: Desk, asked: Asked) -> Response:
    if desk.plan_id() is None:
        return go_to("/")
    found = desk.orders(asked.number("budget", "the budget") if asked["budget"] else None)
    if found is None:
        return show(asked, "orders", orders=None)
    if asked["supplier"]:
        found = only_supplier(found, asked["supplier"])
    if (suffix := asked["download"]) in ("csv", "xlsx"):
        if asked["plan"] not in ("", found.plan_id):
            raise InputError("another plan is in force by now. Look at its orders first.")
        return download(orders_file(found, f".{suffix}"), f"orders-{found.day}.{suffix}")
    frames: dict[str, pl.DataFrame] = {name: getattr(found.proposal, name) for name in LISTS}
    frames["orders"] = frames["orders"].sort("rank")
    name = asked["list"] if asked["list"] in LISTS else "suppliers"
    tabs = {
        n: (title, frames[n].height) for n, title in LISTS.items() if frames[n].height or n == name
    }
    return show(
        asked, "orders", orders=found, name=name, tabs=tabs, page=paged(frames[name], asked)
    )


def erp(desk: Desk, asked: Asked) -> Response:
    """A file's notes and warnings are shown first, and it is downloaded from there."""
    if (plan_id := desk.plan_id()) is None:
        return go_to("/")
    workspace, made = desk.workspace, None
    settings, earlier = workspace.read_settings(), predecessor(workspace, plan_id)
    if asked["format"] in EXPORT_FORMATS:
        if asked["download"] not in ("", plan_id):
            raise InputError("another plan is in force by now. Prepare the file again.")
        published, since = read_published(workspace, plan_id), None
        if asked["changed"] and earlier:
            before = read_published(workspace, earlier)
            since = before.plan, before.manifest["settings"]
        location = asked["location"].strip() or settings["export_location"]
        how = asked["format"], location, asked["format"] == "xlsx", since
        made = export(published.plan, published.manifest["settings"], *how)
        if asked["download"]:
            return download(made.data, f"{plan_id}-{file_name(asked['format'])}")
    names = {
        n: _SYSTEMS.get(n, n.replace("odoo", "odoo ").replace("-", " ").title())
        for n in EXPORT_FORMATS
    }
    systems = [settings["erp"]] if settings["erp"] else ERP_SYSTEMS
    return show(
        asked,
        "erp",
        formats=names,
        made=made,
        earlier=earlier,
        location=settings["export_location"],
        systems=systems if settings["erp_url"] else (),
        seen=digest(plan_id),
    )
