import pytest

from epigauge.common.errors import InputError
from epigauge.data.options import DataOptions
from epigauge.data.reader import read_observations


@pytest.fixture
def read(tmp_path):
    """Read a path, a frame or a file's content. Other keywords are the data options."""

    def read(source, required=(), optional=(), **options):
        if isinstance(source, str | bytes):
            content, source = source, tmp_path / "table.csv"
            source.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_observations(source, DataOptions(**options), required=required, optional=optional)

    return read


@pytest.fixture
def refusal(read):
    def refusal(*arguments, **options):
        with pytest.raises(InputError) as caught:
            read(*arguments, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def shown(read):
    """The table as `time value ...` for each row, joined by |."""

    def shown(*arguments, **options):
        table = read(*arguments, **options)
        labels = (table.time_label(row).removeprefix("time ") for row in range(len(table.times)))
        rows = zip(labels, *table.columns.values(), strict=True)
        return "|".join(" ".join([time, *(f"{value:.10g}" for value in values)]) for time, *values in rows)

    return shown
