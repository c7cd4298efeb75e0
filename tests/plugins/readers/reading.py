"""Reading a file as a run does, with the notices that it gives."""

from manifold.pipeline.admit import admit
from manifold.runtime.notices import listening
from manifold.spec.document import Document


def read(source, **options):
    """The admitted data of a path or an object, and all notices as one text."""
    said = []
    key = "path" if hasattr(source, "suffix") else "values"
    with listening(lambda message, warn: said.append(message)):
        data = admit(Document({"data": {key: source, **options}}))
    return data, "\n".join(said)


def read_text(folder, content, name="table.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read(folder / name, **options)
