"""Read all the files of one import, and sort them into one network and its matrices."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from larda.config.limits import MAX_IMPORT_BYTES, check_size
from larda.errors import InputError
from larda.importers.formats import FORMATS, SNDLIB, Format, format_of, sndlib
from larda.importers.model import Content, Matrix, Node, Topology
from larda.importers.notes import Notes
from larda.importers.parsing.fields import Place, shown


def gather(sources: Sequence[Path], stated: Format | None, notes: Notes) -> tuple[Format, Topology, list[Matrix]]:
    """Return the sources' format, network and matrices. If `stated` is None, the content tells the format."""
    file_format, paths = _files(sources, stated, notes)
    networks: list[Content] = []
    models: list[Content] = []
    matrices: list[Matrix] = []
    nodes_only: Topology | None = None
    for path in paths:
        content = _read(file_format, path, notes)
        if content.sndlib_model:
            models.append(content)
        elif content.topology and (content.topology.links or not content.matrix):
            networks.append(content)
        elif content.matrix:
            matrices.append(content.matrix)
            nodes_only = nodes_only or content.topology
        if len(networks) > 1 or len(models) > 1:
            raise InputError(
                f"{path}: is a second {'network' if len(networks) > 1 else 'model'} among these files. "
                "Import one at a time, each into its own folder."
            )
    if not networks and not matrices:
        raise InputError(f"{paths[0]}: is an SNDlib model, which holds no network. Name a network file with it.")
    network = networks[0] if networks else _network_beside(file_format, matrices[0], notes)
    topology = network.topology or _without_links(nodes_only, matrices, notes)
    if file_format is SNDLIB:
        topology = sndlib.with_model(topology, models[0].sndlib_model if models else {}, bool(matrices), notes)
    if network.matrix and not matrices:
        matrices.append(network.matrix)
    elif network.matrix and len(network.matrix.mbps):
        notes.add(f"The demands in {shown(topology.path.name)} are left out, and the matrices take their place.")
    notes.about_each(
        (matrix.path.name for matrix in matrices if topology.links and matrix.network_id != topology.network_id),
        f"Traffic that is marked for another network than {shown(topology.network_id)} is used all the same.",
    )
    return file_format, topology, matrices


def _read(file_format: Format, path: Path, notes: Notes) -> Content:
    check_size(path, MAX_IMPORT_BYTES)
    return file_format.read(path, notes)


def _files(sources: Sequence[Path], stated: Format | None, notes: Notes) -> tuple[Format, list[Path]]:
    by_target: dict[Path, tuple[Path, Format]] = {}
    for source in sources:
        for path, file_format in _files_at(source, stated, notes):
            by_target.setdefault(path.resolve(), (path, file_format))
    if not by_target:
        raise InputError("There is nothing to import. Name a file or a folder.")
    first, first_format = next(iter(by_target.values()))
    for path, file_format in by_target.values():
        if file_format is not first_format:
            raise InputError(
                f"{path}: is in the format {file_format.name}, but {first} is in {first_format.name}. "
                "Import one format at a time."
            )
    return first_format, [path for path, _ in by_target.values()]


def _files_at(source: Path, stated: Format | None, notes: Notes) -> Iterator[tuple[Path, Format]]:
    if source.is_file():
        check_size(source, MAX_IMPORT_BYTES)
        if not (file_format := stated or format_of(source)):
            raise InputError(
                f"{source}: is in none of the formats {', '.join(FORMATS)}. Unpack an archive first, "
                "save a WAE .pln file as .txt, or name the format with --format."
            )
        yield source, file_format
        return
    if not source.is_dir():
        raise InputError(f"{source}: is not a file or a folder. Check the path.")
    found = False
    for path in sorted(source.rglob("*")):
        if path.is_dir() or any(part.startswith(".") for part in path.relative_to(source).parts):
            continue
        if path.is_file() and (file_format := format_of(path)) and stated in (None, file_format):
            found = True
            yield path, file_format
        else:
            notes.about(path.name, "A file in a folder is skipped if it is not in the format being read.")
    if not found:
        raise InputError(f"{source}: holds no file in {stated.name if stated else 'a known'} format. Check the path.")


def _network_beside(file_format: Format, matrix: Matrix, notes: Notes) -> Content:
    candidates = file_format.networks_beside(matrix) if file_format.networks_beside else []
    if len(candidates) != 1:
        notes.about_each((path.name for path in candidates), "Several network files fit the traffic, so none is read.")
        return Content()
    notes.add(f"The network is read from {shown(candidates[0].name)}, which lies beside the traffic and matches it.")
    return _read(file_format, candidates[0], notes)


def _without_links(nodes_only: Topology | None, matrices: Sequence[Matrix], notes: Notes) -> Topology:
    notes.add("No network file is given, so links.csv is empty. Fill it in, or import again with the network file.")
    first = matrices[0].path
    if nodes_only and nodes_only.nodes:
        return nodes_only if len(matrices) == 1 else replace(nodes_only, name=first.absolute().parent.name)
    places = {key: Place(matrix.path, line) for matrix in matrices for key, line in matrix.node_lines.items()}
    return Topology(first, first.stem, tuple(Node(place, key, key) for key, place in places.items()), ())
