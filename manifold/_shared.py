"""Small pieces that several built-in plugins need. Any plugin may import them, but no release promises them."""

from manifold.data.dataset import nest, unnest
from manifold.data.labels import label_codes
from manifold.data.parquet_folder import parquet_files
from manifold.data.precision import constant_columns, relative_rounding
from manifold.data.row_roles import copies_of, counted_neighbours, masses_of
from manifold.engine.caching import inner
from manifold.engine.envelope import envelope
from manifold.engine.packing import members, pieces_of, side_by_side
from manifold.engine.passes import plain, total_of
from manifold.engine.seeding import kmeans_plus_plus
from manifold.engine.stacking import stacked
from manifold.neighbours.cells import cut
from manifold.neighbours.dense import blur_of, encoded
from manifold.neighbours.distances import CompiledDistances, SearchedDistances
from manifold.neighbours.gaps import GAPS, Gap
from manifold.neighbours.reach import gaps_of, reach_of
from manifold.neighbours.search import search as search_neighbours
from manifold.neighbours.search import tell_recall
from manifold.neighbours.tiles import squared_gaps
from manifold.output.map_file import plain_ids, read_coordinates
from manifold.runtime.threads import even_spans

__all__ = [
    "GAPS",
    "CompiledDistances",
    "Gap",
    "SearchedDistances",
    "blur_of",
    "constant_columns",
    "copies_of",
    "counted_neighbours",
    "cut",
    "encoded",
    "envelope",
    "even_spans",
    "gaps_of",
    "inner",
    "kmeans_plus_plus",
    "label_codes",
    "masses_of",
    "members",
    "nest",
    "parquet_files",
    "pieces_of",
    "plain",
    "plain_ids",
    "reach_of",
    "read_coordinates",
    "relative_rounding",
    "search_neighbours",
    "side_by_side",
    "squared_gaps",
    "stacked",
    "tell_recall",
    "total_of",
    "unnest",
]
