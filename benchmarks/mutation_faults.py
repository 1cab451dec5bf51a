"""The small faults that `mutation.py` puts into the source."""

import ast
import copy
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

SWAPPED_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
}
# An order is reversed: between floats, < in place of <= would hardly ever change anything.
SWAPPED_COMPARISONS = {
    ast.Lt: ast.Gt,
    ast.Gt: ast.Lt,
    ast.LtE: ast.GtE,
    ast.GtE: ast.LtE,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
SWAPPED_NAMES = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}
UNMUTATED_FIELDS = {"annotation", "returns", "decorator_list"}


class Mutant(NamedTuple):
    file: str  # from the tree's root
    node: ast.AST  # what is replaced
    new: str
    statement_lines: range  # a test that runs any of these may run the node


class Change(NamedTuple):
    node: ast.AST
    new: ast.AST


def changed_constant(value: bool | int | float) -> bool | int | float:
    """The opposite truth, or half as much again. A whole number stays whole, and 0 becomes 1."""
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return value + max(value // 2, 1)
    return float(f"{1.5 * value:.12g}") if value else 1.0


def with_fields(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def changes_of(node: ast.AST) -> Iterator[Change]:
    """Every mutation of this one node."""
    match node:
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            if type(op) in SWAPPED_OPERATORS:
                yield Change(node, with_fields(node, op=SWAPPED_OPERATORS[type(op)]()))
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                swapped = list(ops)
                swapped[index] = SWAPPED_COMPARISONS[type(op)]()
                yield Change(node, with_fields(node, ops=swapped))
        case ast.Constant(value=int() | float() as value):
            yield Change(node, ast.Constant(changed_constant(value)))
        case ast.Call(func=ast.Name(id=name) as function) if name in SWAPPED_NAMES:
            yield Change(function, with_fields(function, id=SWAPPED_NAMES[name]))
        case ast.Call(func=ast.Attribute(attr=name) as method) if name in SWAPPED_NAMES:
            yield Change(method, with_fields(method, attr=SWAPPED_NAMES[name]))
        case ast.UnaryOp(op=ast.USub() | ast.Invert(), operand=operand):
            yield Change(node, operand)
        case ast.If(test=test) | ast.IfExp(test=test) | ast.While(test=test):
            yield Change(test, ast.UnaryOp(ast.Not(), test))


def is_message(node: ast.AST) -> bool:
    """Whether the node only words an error, a warning or other text."""
    if isinstance(node, ast.Call):
        return ast.unparse(node.func).endswith(("warn", "suggest", "Error"))
    return isinstance(node, ast.Raise | ast.JoinedStr)


def own_lines(statement: ast.stmt) -> range:
    """The lines of a statement, without those of its body."""
    if hasattr(statement, "body"):
        last = max(statement.body[0].lineno - 1, statement.lineno)
    else:
        last = statement.end_lineno
    return range(statement.lineno, last + 1)


def mutants_under(node: ast.AST, file: str, lines: range) -> Iterator[Mutant]:
    """Every mutant of the node and of what it holds. `lines` are those of its statement."""
    if is_message(node):
        return
    if isinstance(node, ast.stmt):
        lines = own_lines(node)
    for change in changes_of(node):
        yield Mutant(file, change.node, ast.unparse(change.new), lines)
    for field, value in ast.iter_fields(node):
        children = value if isinstance(value, list) else [value]
        for child in children:
            if isinstance(child, ast.AST) and field not in UNMUTATED_FIELDS:
                yield from mutants_under(child, file, lines)


def python_files(paths: list[Path]) -> list[Path]:
    """The files that are named, and those within the folders that are named."""
    files = set()
    for path in paths:
        if not path.exists():
            sys.exit(f"The tree has no {path}.")
        files.update(path.rglob("*.py") if path.is_dir() else [path])
    return sorted(files)


def all_mutants(files: list[Path]) -> list[Mutant]:
    mutants = []
    for file in files:
        mutants += mutants_under(ast.parse(file.read_bytes()), file.as_posix(), range(0))
    return mutants


@contextmanager
def applied(mutant: Mutant) -> Iterator[None]:
    """Within this block, the copy's file holds the mutant."""
    path = Path(mutant.file)
    original = path.read_bytes()  # ast counts columns in bytes
    lines = original.splitlines(keepends=True)
    node = mutant.node
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    new = f"({mutant.new})" if isinstance(node, ast.expr) else mutant.new
    mutated = before + new.encode() + after
    ast.parse(mutated)  # a syntax error would pass for a catch
    path.write_bytes(mutated)
    try:
        yield
    finally:
        path.write_bytes(original)
