"""Survey the files that a span of time needs, and settle what only all of them together can show."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

from larda.config.traffic import DateOrder, TrafficSettings
from larda.network.header import column_key
from larda.traffic.archive.dates import date_order, date_parts
from larda.traffic.archive.files import File, Place, UnreadableFileError
from larda.traffic.archive.finding import find_files
from larda.traffic.archive.roles import needed_columns
from larda.traffic.archive.survey import MissingColumnError, Survey, survey
from larda.traffic.archive.texts import Labels, label_finder
from larda.traffic.archive.times import DateOrderNeededError
from larda.traffic.window import US_PER_DAY

# A footer is mostly a wait for the storage.
_MAX_SURVEYS_AT_ONCE = 8
# A folder's day may be a local one, and so end up to half a day late.
MAX_FOLDER_SPAN_US = 2 * US_PER_DAY


@dataclass(frozen=True)
class Listing:
    """The files, by how far they have been looked at."""

    surveys: tuple[Survey, ...]
    unreadable: tuple[File, ...]
    unopened: tuple[File, ...]
    """Those in date folders that are older than any span asked for so far."""
    others: tuple[str, ...]
    unread_log: str | None


def list_files(traffic: TrafficSettings, encoding: str | None) -> Listing:
    found = find_files(traffic, encoding)
    return Listing((), (), found.files, found.others, found.unread_log)


def opened_from(listing: Listing, first_us: int, traffic: TrafficSettings) -> Listing:
    """Survey all files but those of older date folders. A newer folder may hold late deliveries, and is never spared.

    The folder before the span is surveyed too. If any file has rows after its folder's day, the names are not trusted.
    """
    days_us = [file.folder_day_us for file in listing.unopened]
    opened_us = [day_us for own in listing.surveys if (day_us := own.file.folder_day_us) is not None]
    older_us = [day_us for day_us in (*days_us, *opened_us) if day_us and day_us + MAX_FOLDER_SPAN_US <= first_us]
    from_us = max(older_us, default=0)
    is_due = [day_us is None or day_us >= from_us for day_us in days_us]
    if not any(is_due):
        return listing
    due = [file for file, own in zip(listing.unopened, is_due, strict=True) if own]
    found = _survey_all(due, listing.surveys, traffic)
    surveys = [*listing.surveys, *(own for own in found if isinstance(own, Survey))]
    skipped = [own for own in found if isinstance(own, File)]
    listing = replace(
        listing,
        surveys=tuple(sorted(surveys, key=lambda own: own.file.path)),
        unreadable=(*listing.unreadable, *(file for file in skipped if not file.may_be_other)),
        unopened=tuple(file for file, own in zip(listing.unopened, is_due, strict=True) if not own),
        others=(*listing.others, *(file.path for file in skipped if file.may_be_other)),
    )
    return opened_from(listing, 0, traffic) if any(map(_outlasts_its_folder, surveys)) else listing


def _survey_all(files: list[File], earlier: Sequence[Survey], traffic: TrafficSettings) -> list[Survey | File | None]:
    known = next((own.file.date_order for own in earlier if own.file.date_order), None)
    with ThreadPoolExecutor(_MAX_SURVEYS_AT_ONCE) as pool:
        found = list(pool.map(partial(_try_survey, traffic, known), files))
    undated = [own for own in found if isinstance(own, Place)]
    order = _date_order(undated) if undated else None
    again = (
        _try_survey(traffic, order, file) if isinstance(own, Place) else own
        for file, own in zip(files, found, strict=True)
    )
    return [own for own in again if not isinstance(own, Place)]


def _try_survey(traffic: TrafficSettings, order: DateOrder | None, file: File) -> Survey | File | Place | None:
    """Return the file itself if it may be skipped, and the column of its dates if their order is needed first."""
    try:
        return survey(replace(file, date_order=order) if order else file, traffic)
    except DateOrderNeededError as error:
        return error.place
    except MissingColumnError:
        if file.may_be_other:
            return file
        raise
    except UnreadableFileError:
        if traffic.unreadable_files == "refuse" and not _may_be_any_file(file, traffic):
            raise
        return file


def _may_be_any_file(file: File, traffic: TrafficSettings) -> bool:
    """Tell whether a file among parquet or CSV does not even start as measurements do."""
    try:
        with file.reading():
            layout = file.detect_layout(needed_columns(traffic)) if file.may_be_other else None
    except UnreadableFileError:
        return True
    return layout is not None and column_key(traffic.columns.rate) not in map(column_key, layout.header)


def _date_order(places: Sequence[Place]) -> DateOrder:
    dates = set()
    example = ""
    for place in places:
        file = replace(place.file, layout=place.file.layout and place.file.layout.line_by_line())
        with file.reading():
            for batch in file.batches([place.key], [place.key]):
                texts = Labels(batch[place.key]).in_use()
                dates |= date_parts(texts)
                example = example or next((text for text in texts if date_parts([text])), "")
    if order := date_order(dates):
        return order
    raise places[0].fault(
        f"holds {example!r}, and the dates do not show whether the day or the month comes first. "
        "Set traffic.date_order to day-first or month-first.",
        label_finder(example),
    )


def _outlasts_its_folder(own: Survey) -> bool:
    day_us = own.file.folder_day_us
    return day_us is not None and any(extent.last_us >= day_us + MAX_FOLDER_SPAN_US for extent in own.extents)
