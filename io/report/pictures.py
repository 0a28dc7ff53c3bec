"""Reads the logo and the photographs that a setup names, into a form that is safe to put on a page."""

import io
import os
import warnings
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

from heliotest.io.record.reader import Picture
from heliotest.knowledge.documents import Document
from heliotest.plans.setup import Setup

_MOST_BYTES = 20_000_000
_MOST_PIXELS = 65_000_000
_MOST_SVG_BYTES = 1_000_000
_KEPT_BYTES = 400_000
_KEPT_SIDE = 1600
"""Pixels: enough for half a printed page at 300 dpi. A larger picture is reduced to this."""
_MEDIA_TYPES = {"PNG": "image/png", "WEBP": "image/webp"}
_ACTIVE = ("script", "foreignobject", "set", "animate")
_WRONG_KIND = "is not a PNG, JPEG, WebP or SVG picture; save it as one"


def read_pictures(
    setup: Setup, given: Document | None = None, known: Collection[str] = ()
) -> dict[str, Picture]:
    """By the names that the setup gives them. Raises InputError, which names the key and its line.

    Args:
        setup: It names the files, relative to its own.
        given: The file of a correction: only what that names is read, and relative to it.
        known: The names whose files may be gone, since a record holds them.
    """
    document, pictures = given or setup.document, {}
    for path, name in setup.picture_files.items():
        if given and not _names(given.data, name):
            continue
        file = Path(document.file).parent / os.path.expanduser(name)
        try:
            with file.open("rb") as stream:
                pictures[name] = _picture(stream.read(_MOST_BYTES + 1))
        except (OSError, ValueError) as error:
            # An exported setup still names the pictures, which stayed in its record.
            if isinstance(error, FileNotFoundError) and (name in known or (setup.origin and not given)):
                continue
            cause = f"cannot be read: {error.strerror}" if isinstance(error, OSError) else error
            raise document.place(*path).error(f"{'.'.join(map(str, path))}: {file} {cause}") from None
    return pictures


def _names(data: object, name: str) -> bool:
    if isinstance(data, dict | list):
        return any(_names(item, name) for item in (data.values() if isinstance(data, dict) else data))
    return data == name


def _picture(content: bytes) -> Picture:
    """The content decides what it is, whatever the file's name says."""
    if len(content) > _MOST_BYTES:
        raise ValueError(f"is too large: a picture may have {_MOST_BYTES / 1e6:g} MB at most")
    if content.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
        return _drawing(content)
    return _raster(content)


def _drawing(content: bytes) -> Picture:
    """A page shows it in an `img`, where nothing runs. It must also be harmless if saved and opened."""
    if len(content) > _MOST_SVG_BYTES:
        raise ValueError(f"is too large: an SVG file may have {_MOST_SVG_BYTES / 1e6:g} MB at most")
    try:
        root = ElementTree.fromstring(content.lstrip())
    except (ElementTree.ParseError, LookupError):
        raise ValueError(_WRONG_KIND) from None
    if root.tag != "{http://www.w3.org/2000/svg}svg":
        raise ValueError(_WRONG_KIND)
    if b"<?xml-stylesheet" in content or any(map(_is_active, root.iter())):
        raise ValueError("holds a script, an animation or a link; save it as a plain SVG or as a PNG")
    return Picture("image/svg+xml", content.lstrip())


def _is_active(element: ElementTree.Element) -> bool:
    keys = {key.rpartition("}")[2].lower(): value for key, value in element.attrib.items()}
    return (
        element.tag.rpartition("}")[2].lower() in _ACTIVE
        or element.tag.startswith("{http://www.w3.org/1999/xhtml}")
        or any(key.startswith("on") for key in keys)
        or not keys.get("href", "#").startswith(("#", "data:image/png", "data:image/jpeg"))
    )


def _raster(content: bytes) -> Picture:
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            opened = Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "WEBP"))
            if opened.width * opened.height > _MOST_PIXELS:
                raise Image.DecompressionBombError
            opened.load()
            # A camera's notes, such as where it stood, are not passed on to the customer.
            if len(content) <= _KEPT_BYTES and not opened.getexif():
                return Picture(_MEDIA_TYPES.get(opened.format or "", "image/jpeg"), content)
            image = ImageOps.exif_transpose(opened)
            clear = image.has_transparency_data
            if image.mode.startswith("I"):
                image = image.point(lambda level: level / 256)
            image = image.convert("RGBA" if clear else "RGB")
    except UnidentifiedImageError:
        raise ValueError(_WRONG_KIND) from None
    except Image.DecompressionBombError:
        raise ValueError(
            f"is too large: a picture may have {_MOST_PIXELS / 1e6:g} megapixels at most"
        ) from None
    except (OSError, SyntaxError, ValueError):
        raise ValueError("is damaged or cut short; save the picture again") from None
    image.thumbnail((_KEPT_SIDE, _KEPT_SIDE))
    image.save(reduced := io.BytesIO(), "PNG" if clear else "JPEG", quality=88)
    return Picture("image/png" if clear else "image/jpeg", reduced.getvalue())
