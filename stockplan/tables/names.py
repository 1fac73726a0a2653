"""The names under which our columns come."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from stockplan.schema.inputs import Table
from stockplan.tables.header_units import split_unit, suits

# Names that could as well mean money, such as Sales or Amount, are left out on purpose.
_OTHER_NAMES = {
    "item": "sku skuid skucode stockcode material materialnumber materialno matnr itemcode itemid "
    "itemno itemnumber itemnbr product productid productcode productno productnumber part partno "
    "partnumber partid article articleno articlenumber artikel artikelnummer artikelnr uniqueid",
    "location": "store storeid storeno storenbr storecode storenumber warehouse warehouseid "
    "warehousecode site siteid plant werks branch outlet shop depot locationid locationcode",
    "date": "invoicedate orderdate salesdate saledate postingdate transactiondate documentdate "
    "shipdate deliverydate demanddate day week month period weekstart timestamp datetime ds datum",
    "quantity": "qty units unitssold qtysold quantitysold soldqty salesqty salesquantity orderqty "
    "orderquantity qtyordered quantityordered demand demandqty pieces pcs usage consumption menge",
    "unit_price": "price sellingprice salesprice priceperunit priceeach preis",
    "unit_cost": "cost costprice standardcost costperunit purchaseprice itemcost",
    "group": "itemgroup productgroup materialgroup category itemcategory productcategory",
    "supplier": "vendor vendorno vendorid vendorcode supplierid suppliercode lieferant",
    "description": "itemdescription materialdescription productdescription partdescription "
    "articledescription itemname productname materialname partname articlename maktx bezeichnung "
    "artikelbezeichnung materialkurztext",
    "replaced_by": "successor successoritem successorsku supersededby replacedbyitem "
    "followupmaterial nfmat nachfolger nachfolgeartikel",
    "discontinued": "isdiscontinued discontinuedflag obsolete isobsolete obsoleteflag",
    "lead_time_days": "leadtime leadtimeindays leaddays",
    "lot_size": "packsize casepack casesize ordermultiple",
    "min_order": "moq minorderqty minimumorder minimumorderquantity minorderquantity",
    "on_hand": "stock qtyonhand onhandqty quantityonhand stockonhand inventory qty quantity "
    "onhandquantity soh instock currentstock stockqty actualqty unrestricted labst bestand "
    "lagerbestand available availableqty qtyavailable quantityavailable availablestock",
    "on_order": "qtyonorder onorderqty quantityonorder openorders incoming incomingqty openpo "
    "openpos openpoqty openpurchaseorders onpo qtyonpo qtyonpurchorder orderedqty bestellt",
    "backorders": "backorder backordered backorderqty qtybackordered onbackorder",
    "as_of": "asofdate stockdate snapshotdate",
    "ordered": "orderdate dateordered podate",
    "received": "receiptdate datereceived receiveddate deliverydate",
    "lent": "start startdate loandate rentaldate rented hiredate checkout checkoutdate dateout out",
    "returned": "end enddate returndate datereturned checkin checkindate datein",
    "customer": "customerid customerno customernumber member memberid borrower patron",
    "price": "promoprice promotionprice campaignprice dealprice unitprice",
    "kind": "type promotype promotiontype campaigntype mechanic",
    "from": "start startdate validfrom",
    "to": "end enddate validto",
    "due": "duedate expecteddate expectedreceiptdate expectedarrival eta promiseddate "
    "confirmeddate deliverydate scheduledate dateplanned requesteddate eindt liefertermin",
    "order": "orderno ordernumber orderid po ponumber pono purchaseorder salesorder documentno "
    "ebeln vbeln",
    "up_to": "toqty toquantity maxqty maxquantity",
}
# These count only where none of those is there, and then the first that is there wins.
_LESSER_NAMES = {
    "date": "yearweek yearmonth calendarweek isoweek weekno weeknumber weeknum wk kw woche "
    "kalenderwoche weekending weekcommencing monthname monthno monthnumber monat mes mois semana "
    "semaine buchungsdatum fecha",
    "quantity": "cantidad quantidade",
    "lead_time_days": "leadtimecalculation planneddeliverytime planneddelivtime plifz "
    "planlieferzeit lieferzeit deliveryleadtime supplierleadtime vendorleadtime",
    "unit": "uom unitofmeasure um einheit mengeneinheit baseunitofmeasure baseunit baseuom bun "
    "meins stockuom stockunit defaultunitofmeasure",
    "current_reorder_point": "reorderpoint reorderlevel rop minbe meldebestand productminqty "
    "minquantity minqty minstock minimumstock minlevel min minimum",
    "current_order_quantity": "reorderquantity reorderqty fixedlotsize bstfe qtymultiple "
    "multiplequantity",
    "current_order_up_to": "orderupto orderuptolevel maximuminventory maximumstocklevel mabst "
    "productmaxqty maxquantity maxqty maxstock maximumstock maxlevel max maximum",
    "due": "shipdate date",
    "factor": "conversionfactor conversion qtyperunitofmeasure",
}
# In these tables a column has other names than elsewhere, and the first that is there wins. What is
# still open of an order line comes before what was ordered.
_STILL_OPEN = (
    "openquantity openqty qtyopen outstandingquantity outstandingqty remainingquantity "
    "remainingqty qtyremaining pendingqty stilltobedeliveredqty"
)
_NAMES_IN_TABLE = {
    "open_orders": {"quantity": _STILL_OPEN, "due": "due arrivaldate"},
    "customer_orders": {"quantity": _STILL_OPEN},
    "price_breaks": {
        "quantity": "minqty minquantity minimumquantity fromqty fromquantity breakqty",
        "unit_cost": "unitcost directunitcost unitprice price",
    },
}
# These often hold an item's name and not its code.
_NAMES_OR_CODES = ("product", "part", "article", "artikel", "ean", "gtin", "upc")


@lru_cache(maxsize=65536)
def letters(name: str) -> str:
    """A header without its case, spacing and punctuation."""
    return re.sub(r"[\W_]", "", name.lower())


def recognised(table: Table, cells: Iterable[str], wanted: Mapping[str, str]) -> set[str]:
    """Our names that some of these header cells could stand for."""
    present = [cell.strip() for cell in cells if cell]
    return {c.name for c in table.columns if candidates(c.name, present, wanted, table.name)}


def is_still_open(header: str) -> bool:
    return letters(header) in _STILL_OPEN.split()


def against_open_units(quantity: str, unused: Sequence[str]) -> tuple[list[str], list[str]]:
    """Of an order line's columns: those of what is delivered already, and those of its unit."""
    whole = not is_still_open(quantity)
    done = "(?:qty|quantity)?(?:received|delivered|shipped)(?:qty|quantity)?"
    units = ("unit", "orderunit", "purchaseunit", "uom", "unitofmeasure", "unitofmeasurecode")
    return (
        [name for name in unused if whole and re.fullmatch(done, letters(name))],
        [name for name in unused if letters(name) in units],
    )


def rival_codes(unused: Sequence[str], table: str) -> list[str]:
    """The columns that are named like an item's code. Only order lines have line numbers."""
    names = {*_OTHER_NAMES["item"].split(), "catalogno", "catalognumber", "ean", "gtin", "upc"}
    alike = [name for name in unused if letters(name) in names]
    return [name for name in alike if table == "demand" or not may_be_a_name(name)]


def may_be_a_name(header: str) -> bool:
    """Whether a column may hold something of which one item has several, such as its names."""
    return letters(header) in _NAMES_OR_CODES


def candidates(
    name: str, present: Sequence[str], wanted: Mapping[str, str], table: str = ""
) -> list[str]:
    """The columns that could be our `name`: the one in `wanted`, else our own name, else one of its
    usual others, else one of those followed by a unit."""
    mapped = wanted.get(name)
    if mapped == "":
        return []
    if mapped and mapped in present:
        return [mapped]
    claimed = {letters(theirs) for ours, theirs in wanted.items() if ours != name}
    free = [theirs for theirs in present if letters(theirs) not in claimed]
    for word in () if mapped else _NAMES_IN_TABLE.get(table, {}).get(name, "").split():
        if found := [theirs for theirs in free if letters(theirs) == word]:
            return found
    if name in free and not (mapped and letters(mapped) in map(letters, free)):
        return [name]
    # A mapping that finds nothing may be meant for other files, but it must not turn into a guess.
    own = (mapped, name, split_unit(mapped)[0]) if mapped else ()
    tiers = [[letters(spelling)] for spelling in own] or _spellings(name)
    spelled = [letters(theirs) for theirs in free]
    for names in tiers:
        if not set(names).isdisjoint(spelled):
            return [theirs for theirs in free if letters(theirs) in names]
    if mapped or name in ("item", "date"):
        return []
    stems = {letters(name.removesuffix("_days")), *(word for names in tiers for word in names)}
    split = ((theirs, *split_unit(theirs)) for theirs in free if not theirs[:1].isdigit())
    found = [theirs for theirs, stem, unit in split if letters(stem) in stems and suits(name, unit)]
    # Of a cost in two currencies, neither is the obvious one.
    return found if len(found) == 1 or name in ("quantity", "on_hand") else []


@lru_cache(maxsize=256)
def _spellings(name: str) -> list[list[str]]:
    lesser = ([word] for word in _LESSER_NAMES.get(name, "").split())
    return [[letters(name)], _OTHER_NAMES.get(name, "").split(), *lesser]
