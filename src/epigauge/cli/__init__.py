"""The command line: it reads flags, calls the API and prints."""

import typer

from epigauge.cli import commands, studies
from epigauge.common.console import start_quickly, user_facing, write_any_name

app = typer.Typer(
    help="Write a compartmental model once; learn what the data can determine, estimate it, and report it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
app.callback()(commands.version)
for _command in (
    commands.simulate,
    commands.identify,
    commands.data,
    commands.loglik,
    commands.fit,
    commands.profile,
    commands.forecast,
    commands.report,
    studies.init,
):
    app.command()(_command)
app.command(context_settings=studies.PASSED_ON)(studies.run)


def main() -> None:
    start_quickly()
    write_any_name()
    with user_facing():
        app(prog_name="epigauge")
