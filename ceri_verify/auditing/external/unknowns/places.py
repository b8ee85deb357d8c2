"""Whose code a frame runs, how to show it, and whether it only writes a log."""

import ast
import io
import linecache
import logging
import os
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from itertools import islice
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

_PACKAGE = str(Path(__file__).parents[3]) + os.sep
_LEVELS = {"debug", "info", "warning", "error", "critical", "exception", "log"}
_FORMATTERS = {"str", "repr", "format", "round", "float"}


@cache
def is_ours(filename: str) -> bool:
    return filename.startswith(_PACKAGE)


@cache
def is_installed(filename: str) -> bool:
    return not is_ours(filename) and not {"site-packages", "dist-packages"}.isdisjoint(Path(filename).parts)


@cache
def is_audited(filename: str) -> bool:
    """Whether the file is neither part of Python nor of this package."""
    standard = filename.startswith((sysconfig.get_path("stdlib") + os.sep, "<frozen")) and not is_installed(filename)
    return not standard and not is_ours(filename)


def callers(frame: FrameType | None) -> Iterator[FrameType]:
    """The frame and those that led to it, innermost first, without the ones that only pass a question on."""
    while frame and frame.f_globals.get("__name__") != f"{__package__}.tracing":
        if frame.f_globals.get("__package__") != __package__ and frame.f_globals.get("__name__") != "abc":
            yield frame
        frame = frame.f_back


def show_line(code: CodeType, number: int) -> str:
    place = f"{os.path.basename(code.co_filename)}, line {number}, in {code.co_name}"
    text = linecache.getline(code.co_filename, number).strip()
    return f"{place}: {text}" if text else place


def audited_line(frame: FrameType | None) -> str | None:
    """The last line of the user's own that led to the frame, or else the last line of a library.

    Code that was generated, as by `dataclass` or a decorator of networkx, has no lines to show.
    """
    audited = [each for each in callers(frame) if is_audited(each.f_code.co_filename)]
    audited = [each for each in audited if each is audited[-1] or not each.f_code.co_filename.startswith("<")]
    own = [each for each in audited if not is_installed(each.f_code.co_filename)]
    found = own or [each for each in audited if _package(each) == _package(audited[-1])]
    return show_line(found[0].f_code, found[0].f_lineno) if found else None


def _package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__name__")).partition(".")[0]


def in_logging(frame: FrameType) -> bool:
    return _package(frame) == "logging"


def passes_text_on(frame: FrameType) -> bool:
    """Whether it is the `repr` that Python gives a dataclass or a named tuple, which only joins those of its fields."""
    name = frame.f_code.co_qualname
    if _package(frame) in ("dataclasses", "reprlib"):
        return name.endswith("<locals>.wrapper")
    return name in ("__create_fn__.<locals>.__repr__", "namedtuple.<locals>.__repr__")


def only_logs(frame: FrameType) -> bool:
    """Whether the text that the frame is making goes straight to a log or a console, and cannot be read back."""
    if in_logging(frame):
        steps = (each.f_code.co_name for each in callers(frame) if in_logging(each))
        return "callHandlers" in steps and _logs_are_write_only()
    call = _statement_at(frame.f_code, frame.f_lasti)
    names = {**frame.f_globals, **frame.f_locals} if call else {}
    if call is None or not names.keys().isdisjoint({"print", *_FORMATTERS}):
        return False
    if isinstance(call.func, ast.Attribute):
        receiver = _value_of(call.func.value, names)
        is_logger = receiver is logging or type(receiver) in (logging.Logger, logging.RootLogger)
        return is_logger and not getattr(receiver, "filters", None) and _logs_are_write_only()
    stream = next((_value_of(each.value, names) for each in call.keywords if each.arg in ("file", None)), sys.stdout)
    return _is_write_only(stream)


def _is_write_only(stream: object) -> bool:
    return type(stream) is io.TextIOWrapper and not stream.readable()


def _logs_are_write_only() -> bool:
    """Whether no handler, formatter or filter could keep a message for the audited code. Those of pytest do not."""
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    handlers = filter(None, (reference() for reference in vars(logging)["_handlerList"]))
    return not any(getattr(each, "filters", None) for each in loggers) and all(
        type(each).__module__ == "logging"
        and not each.filters
        and type(each.formatter) in (logging.Formatter, type(None))
        and _is_write_only(getattr(each, "stream", None) or sys.stderr)
        for each in handlers
        if not type(each).__module__.startswith("_pytest.")
    )


def _value_of(node: ast.expr, names: dict[str, Any]) -> Any:
    if isinstance(node, ast.Attribute):
        return getattr(_value_of(node.value, names), "__dict__", {}).get(node.attr)
    if isinstance(node, ast.Call) and _value_of(node.func, names) is logging.getLogger:
        return logging
    return names.get(node.id) if isinstance(node, ast.Name) else None


@cache
def _statement_at(code: CodeType, offset: int) -> ast.Call | None:
    return _log_statements(code.co_filename).get(next(islice(code.co_positions(), offset // 2, None)))


@cache
def _log_statements(filename: str) -> dict[tuple[int | None, ...], ast.Call]:
    """Each statement that looks like a call of `print` or of a logger, by the spans of the text that it is given."""
    try:
        tree = ast.parse("".join(linecache.getlines(filename)))
    except (SyntaxError, ValueError):
        return {}
    found: dict[tuple[int | None, ...], ast.Call] = {}
    for node in ast.walk(tree):
        match node:
            case ast.Expr(ast.Call(ast.Name("print" as name) | ast.Attribute(attr=name)) as call):
                texts = [call, *(each for argument in call.args for each in _texts(argument))]
                if isinstance(call.func, ast.Name) or name in _LEVELS:
                    found |= {(e.lineno, e.end_lineno, e.col_offset, e.end_col_offset): call for e in texts}
    return found


def _texts(node: ast.expr) -> Iterator[ast.expr]:
    """The node and its parts, as far as they do nothing but format what is in them."""
    match node:
        case ast.JoinedStr(parts) | ast.Tuple(parts) | ast.Call(ast.Attribute(ast.Constant(str()), "format"), parts):
            pass
        case ast.Call(ast.Name(name), parts) if name in _FORMATTERS and len(parts) == 1 + (name == "round"):
            parts = parts[:1]
        case ast.FormattedValue(part) | ast.BinOp(ast.Constant(str()), ast.Mod(), part):
            parts = [part]
        case ast.BinOp(left, ast.Add(), right):
            parts = [left, right]
        case _:
            return
    yield node
    for part in parts:
        yield from _texts(part)
