"""The shell's terminal: its prompt, keys and history."""

from collections.abc import Iterable
from contextlib import suppress

from prompt_toolkit import PromptSession
from prompt_toolkit.filters import has_focus
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent

from rvwarehouse.cli.messages import complain, say, warn
from rvwarehouse.cli.shell.commands import Shell
from rvwarehouse.cli.shell.completion import SqlCompleter
from rvwarehouse.cli.shell.statements import entries, is_complete
from rvwarehouse.errors import RvwError
from rvwarehouse.paths import state_file


def converse(shell: Shell) -> None:
    """Read and run until `.quit` or Ctrl-D."""
    completer = SqlCompleter(shell.sql.session)
    prompt: PromptSession[str] = PromptSession(
        "rvw> ",
        multiline=True,
        prompt_continuation="...> ",
        key_bindings=_keys(),
        history=_history(),
        completer=completer,
        complete_while_typing=False,
        enable_suspend=True,
    )
    while not shell.finished:
        try:
            text = prompt.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        _run(shell, text)
        completer.stale = True


def _run(shell: Shell, text: str) -> None:
    """An error or Ctrl-C ends what was entered, and not the shell."""
    try:
        for _, entry in entries(text):
            if not shell.finished:
                shell.run(entry)
    except RvwError as error:
        complain(str(error))
    except KeyboardInterrupt:
        say("\nCancelled.")


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=has_focus("DEFAULT_BUFFER"))
    def enter(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None  # take the choice, and go on typing
        elif is_complete(buffer.text):
            buffer.validate_and_handle()
        else:
            buffer.newline(copy_margin=False)

    return keys


class _History(FileHistory):
    """A disk that fills up costs the history, and not the shell."""

    def load_history_strings(self) -> Iterable[str]:
        with suppress(OSError):
            yield from super().load_history_strings()

    def store_string(self, string: str) -> None:
        with suppress(OSError, UnicodeError):
            super().store_string(string)


def _history() -> History:
    try:
        path = state_file("sql_history")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(mode=0o600)
    except OSError as error:
        warn([f"The history will not be saved: {error}"])
        return InMemoryHistory()
    return _History(path)
