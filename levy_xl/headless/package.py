"""An Office file as a zip of XML parts, edited in place so that all else survives."""

import io
import posixpath
import zipfile
from typing import Any

from lxml import etree

from levy_xl.errors import DomainError, InputError

MAX_UNPACKED = 1_000_000_000
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PARSER = etree.XMLParser(resolve_entities=False, no_network=True, huge_tree=True)


def sibling_tag(element: Any, name: str) -> str:
    """The tag `name` in an element's namespace."""
    return f"{element.tag.rpartition('}')[0]}}}{name}"


class Package:
    """Parts that were asked for as XML are written back from their trees."""

    def __init__(self, content: bytes) -> None:
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError("it is an old .xls file or has a password. Save it as a plain .xlsx.")
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
                raise DomainError(f"it unpacks to more than {MAX_UNPACKED / 1e6:,.0f} MB.")
            self.parts = {name: archive.read(name) for name in archive.namelist()}
        self._trees: dict[str, Any] = {}

    def xml(self, name: str) -> Any:
        if name not in self._trees:
            self._trees[name] = etree.fromstring(self.parts[name], _PARSER)
        return self._trees[name]

    @staticmethod
    def _relations_part(name: str) -> str:
        folder, file = posixpath.split(name)
        return posixpath.join(folder, "_rels", f"{file}.rels")

    def related(self, name: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part refers to, by relationship id."""
        relations = self._relations_part(name)
        return {
            link.get("Id"): posixpath.normpath(
                posixpath.join("/", posixpath.dirname(name), link.get("Target"))
            ).lstrip("/")
            for link in (self.xml(relations) if relations in self.parts else ())
            if link.get("Type", "").endswith(f"/{kind}")
        }

    def add(self, name: str, content: bytes, media_type: str, owner: str, relation: str) -> None:
        """Add a part that `owner` refers to."""
        self.parts[name] = content
        types, links = self.xml("[Content_Types].xml"), self.xml(self._relations_part(owner))
        etree.SubElement(
            types, sibling_tag(types, "Override"), PartName=f"/{name}", ContentType=media_type
        )
        target = posixpath.relpath(name, posixpath.dirname(owner) or ".")
        etree.SubElement(
            links,
            sibling_tag(links, "Relationship"),
            Id=f"levyXl{len(links)}",
            Type=relation,
            Target=target,
        )

    def remove(self, owner: str, kind: str) -> None:
        """Remove the parts of one kind that `owner` refers to."""
        types, links = self.xml("[Content_Types].xml"), self.xml(self._relations_part(owner))
        for link_id, name in self.related(owner, kind).items():
            self.parts.pop(name, None)
            links[:] = [link for link in links if link.get("Id") != link_id]
            types[:] = [entry for entry in types if entry.get("PartName") != f"/{name}"]

    def to_bytes(self, compression: int = zipfile.ZIP_DEFLATED) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, content in self.parts.items():
                if name in self._trees:
                    content = etree.tostring(
                        self._trees[name], xml_declaration=True, encoding="UTF-8", standalone=True
                    )
                archive.writestr(zipfile.ZipInfo(name), content, compression)
        return buffer.getvalue()
