"""What people mark on a worksheet besides its values: comments, and text that is crossed out."""

from collections.abc import Collection
from typing import Any
from zipfile import ZipFile

from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.styles.stylesheet import Stylesheet
from openpyxl.utils.cell import coordinate_to_tuple
from openpyxl.xml.constants import ARC_STYLE, COMMENTS_NS
from openpyxl.xml.functions import fromstring


def read_comments(archive: ZipFile, sheet_path: str) -> list[tuple[int, str]]:
    """Give the row and the text of each comment on a sheet's cells."""
    relations_path = get_rels_path(sheet_path)  # type: ignore[no-untyped-call]
    if relations_path not in archive.namelist():
        return []
    paths = {part.target for part in get_dependents(archive, relations_path).find(COMMENTS_NS)}
    return [
        (coordinate_to_tuple(place)[0], " ".join(comment.text.split()))
        for path in sorted(paths)
        for place, comment in _read_part(archive, path, CommentSheet).comments
    ]


def has_crossed_out_part(value: object) -> bool:
    """Say whether some letters of a cell are crossed out, though the cell's own font is not."""
    return isinstance(value, CellRichText) and any(
        isinstance(part, TextBlock) and part.font.strike for part in value
    )


def any_style_crosses_out(archive: ZipFile, style_numbers: Collection[int]) -> bool:
    """Say whether any of these styles of conditional formatting crosses text out."""
    if not style_numbers:
        return False
    styles = _read_part(archive, ARC_STYLE, Stylesheet).dxfs
    return any(
        style.font and style.font.strike
        for number, style in enumerate(styles)
        if number in style_numbers
    )


def _read_part(archive: ZipFile, path: str, kind: Any) -> Any:
    """Parse a part as one of openpyxl's classes, whose type stubs reject its own XML elements."""
    return kind.from_tree(fromstring(archive.read(path)))
