"""Converts a diagram to the boxes and nets that `plotting` draws.

A net is a set of pins that are connected. Sums and injections become boxes of their own.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from numbers import Integral
from types import CodeType
from typing import Any

import networkx as nx
import numpy as np

from swingkit._errors import InputError
from swingkit._names import Patterns, select
from swingkit.graph._block import Block
from swingkit.graph._declarations import Input, Output, Param, Port, Var
from swingkit.graph._protocol import DiagramLike, is_diagram
from swingkit.graph._wiring import end_name, find_endpoint
from swingkit.plotting._internal import Box, BoxPin, Net, Sketch, draw_diagram

_MOST_BLOCKS = 120  # a picture with more cannot be read
_MOST_NOTES = 3  # parameter values in a box, where the rest is only counted
# A fraction at the start of a block's docstring, such as "K / (1 + sT)".
_FORMULA = re.compile(r"([\w ()+*^-]{1,20}) / (\([\w +*^-]{1,24}\)|\w{1,3})(?=[,;:.]|$)")
_EQUATIONS = " equations"  # no block can have a name with a space


def picture(diagram: DiagramLike, blocks: Patterns | None, depth: int) -> str:
    """The SVG text for `Diagram.to_svg`."""
    if not isinstance(depth, Integral) or depth < 0:
        raise InputError(f"depth is {depth!r}. Give the number of levels to open, such as 1.")
    shown = list(diagram.blocks) if blocks is None else select(blocks, diagram.blocks, "block")
    if (count := sum(_count(diagram.blocks[name], depth) for name in shown)) > _MOST_BLOCKS:
        raise InputError(
            f"'{diagram._name}' would show {count:,} blocks, and over {_MOST_BLOCKS} cannot be "
            f"read. Draw a part, as in to_svg(['{shown[0]}', '{shown[-1]}']), with names or globs"
            f"{', or lower the depth' * (depth > 0)}."
        )
    return draw_diagram(_Sketcher(diagram).sketch(shown, depth), str(diagram._name))


def notice(text: str) -> str:
    """A picture that shows only a line of text."""
    return draw_diagram(Sketch((), ()), text)


def _count(block: Any, depth: int) -> int:
    """The number of boxes that a block needs, with `depth` levels of it opened."""
    inner = block.blocks.values() if depth and is_diagram(block) else ()
    return 1 + sum(_count(child, depth - 1) for child in inner)


class _Sketcher:
    """Collects the boxes and nets of one level of a diagram."""

    def __init__(self, diagram: DiagramLike) -> None:
        self._diagram, self._blocks = diagram, diagram.blocks
        self._own = {n: d for n, d in diagram._declared.items() if isinstance(d, Var | Port)}
        self._terms: dict[BoxPin, list[tuple[BoxPin | None, int]]] = defaultdict(list)
        self._added: dict[BoxPin, list[tuple[BoxPin | None, int]]] = defaultdict(list)  # to outputs
        self._joined = nx.Graph()
        self._read_edges()
        if getattr(type(diagram), "equations", None) is not Block.equations:
            self._add_equations()

    def sketch(self, shown: list[str], depth: int) -> Sketch:
        sums, nets = self._signal_nets()
        for pins in nx.connected_components(self._joined):
            first = min(pin for pin in pins if pin.box != _EQUATIONS)
            port = find_endpoint(self._diagram, end_name(first.box, first.port)).declared
            nets.append(Net(tuple(sorted(pins)), _domain(port)))
        wired = {pin for net in nets for pin in net.pins}
        nets += [net for name in shown for net in self._open_ports(name, wired)]

        visible = set(shown)
        if len(shown) == len(self._blocks):
            visible |= {pin.box for pin in wired}
        else:  # a part keeps the sums that feed it and the ports that touch it
            visible |= {name for name, reader in sums.items() if reader in shown}
            touching = [net for net in nets if any(pin.box in visible for pin in net.pins)]
            visible |= {pin.box for net in touching for pin in net.pins if pin.box in self._own}
        boxes = [_box(n, block, depth) for n, block in self._blocks.items() if n in visible]
        for name, declared in self._own.items():
            if name in visible:
                is_port = isinstance(declared, Input | Output | Port)
                boxes.append(Box(name, "port" if is_port else "variable"))
        boxes += [Box(name, "sum") for name in sums if name in visible]
        boxes += [Box(_EQUATIONS, "equations", "equations")] * (_EQUATIONS in visible)
        nets = [Net(tuple(p for p in net.pins if p.box in visible), net.domain) for net in nets]
        nets = sorted((net for net in nets if net.pins), key=self._declaration_order)
        return Sketch(tuple(boxes), tuple(nets))

    def _declaration_order(self, net: Net) -> int:
        """Pins are drawn in the order of their nets, so that should follow the declarations."""
        blocks = [(self._blocks[p.box], p.port) for p in net.pins if p.box in self._blocks]
        return max(([*b._declared, port].index(port) for b, port in blocks), default=0)

    def _read_edges(self) -> None:
        for tail, head, edge in self._diagram.graph.edges(data=True):
            ends, kind = ((tail, edge["source"]), (head, edge["target"])), edge.get("kind")
            if kind == "physical":
                self._joined.add_edge(*(BoxPin(*end, "physical") for end in ends))
                continue
            term = BoxPin(*ends[0], "output"), edge.get("sign", 1)
            if kind != "injection" or find_endpoint(self._diagram, end_name(*ends[1])).can_receive:
                self._terms[BoxPin(*ends[1], "input")].append(term)
            else:
                self._added[BoxPin(*ends[1], "output")].append(term)
        edges = self._diagram.graph.edges(data=True)
        driven = {(head, e["target"]) for _, head, e in edges if e.get("kind") != "injection"}
        for sink, terms in self._terms.items():
            if (sink.box, sink.port) not in driven:  # an open input stays open beside an injection
                terms.insert(0, (None, 1))

    def _add_equations(self) -> None:
        """Draw the diagram's own `equations()` as one box.

        The box reads the inputs, driven variables and ports that its code names. It drives the
        outputs, and the variables that blocks read, unless a wire drives them.
        """
        named = _names_used(type(self._diagram), "equations")
        driven = {sink.box for sink in self._terms}
        read = {source.box for terms in self._terms.values() for source, _ in terms if source}
        for name, declared in self._own.items():
            own, inner = partial(BoxPin, name, ""), partial(BoxPin, _EQUATIONS, name)
            if isinstance(declared, Port):
                if name in named:
                    self._joined.add_edge(own("physical"), inner("physical"))
            elif isinstance(declared, Input) or name in driven:
                if name in named:
                    self._terms[inner("input")].append((own("output"), 1))
            elif name in read or isinstance(declared, Output):
                self._terms[own("input")].append((inner("output"), 1))

    def _signal_nets(self) -> tuple[dict[str, str], list[Net]]:
        """The summing junctions, each with the box that it belongs to, and the nets."""
        readers: dict[BoxPin, list[BoxPin]] = defaultdict(list)
        sums: dict[str, str] = {}
        stubs: list[BoxPin] = []

        def summed(owner: str, terms: list[tuple[BoxPin | None, int]]) -> BoxPin:
            name = f" sum {len(sums)}"
            sums[name] = owner
            for k, (source, sign) in enumerate(terms):
                term = BoxPin(name, str(k), "input", sign)
                (readers[source] if source else stubs).append(term)
            return BoxPin(name, "", "output")

        def resolved(source: BoxPin | None) -> BoxPin | None:
            """Readers of one of the diagram's outputs are drawn from what drives it."""
            if source and isinstance(self._own.get(source.box), Output):
                return sources.get(source._replace(kind="input"), source)
            return source

        seen = {pin: summed(pin.box, [(pin, 1), *terms]) for pin, terms in self._added.items()}
        sources: dict[BoxPin, BoxPin] = {}
        own_first = sorted(self._terms.items(), key=lambda pair: pair[0].box not in self._own)
        for sink, terms in own_first:
            terms = [(resolved(seen.get(s, s) if s else None), sign) for s, sign in terms]
            (source, sign), *others = terms
            is_plain = sign > 0 and not others
            sources[sink] = source if source and is_plain else summed(sink.box, terms)
            readers[sources[sink]].append(sink)
        for output in seen.values():
            readers.setdefault(output, [])
        nets = [Net((source, *sinks)) for source, sinks in readers.items()]
        return sums, nets + [Net((stub,)) for stub in stubs]

    def _open_ports(self, name: str, wired: set[BoxPin]) -> Iterator[Net]:
        """A stub for each open input and physical port.

        Open outputs get one only if nothing else leaves the block.
        """
        declared = self._blocks[name]._declared
        own = [pin for pin in wired if pin.box == name]
        used = {pin.port.partition("[")[0] for pin in own}
        leads_on = any(pin.kind != "input" for pin in own)
        outputs = [port for port, d in declared.items() if isinstance(d, Output)]
        for port, declaration in declared.items():
            if port in used:
                continue
            if isinstance(declaration, Port):
                yield Net((BoxPin(name, port, "physical"),), _domain(declaration))
            elif isinstance(declaration, Input):
                yield Net((BoxPin(name, port, "input"),))
            elif port in outputs and not leads_on:
                yield Net((BoxPin(name, port, "output"),))


def _names_used(owner: type, method: str) -> set[str]:
    """The attributes that a method mentions, itself or through other methods of the class."""
    found: set[str] = set()
    waiting: list[Any] = [method]
    while waiting:
        item = waiting.pop()
        if isinstance(item, CodeType):
            waiting += [*item.co_names, *item.co_consts]
        elif isinstance(item, str) and item not in found:
            found.add(item)
            waiting += [getattr(vars(base).get(item), "__code__", None) for base in owner.__mro__]
    return found


def _domain(port: Port) -> str:
    return f"{port._domain.__name__} ({', '.join(port._across)}; {', '.join(port._through)})"


def _box(name: str, block: Any, depth: int) -> Box:
    """The box of a block. It lists the parameters that were changed or that its formula uses."""
    if is_diagram(block) and depth:
        inner = _Sketcher(block).sketch(list(block.blocks), depth - 1)
        return Box(name, "nested", str(block._name), inner=inner)
    found = _FORMULA.match(type(block).__doc__ or "")
    formula = (_without_parentheses(found[1]), _without_parentheses(found[2])) if found else None
    notes = [
        f"{setting} = {_shown(vars(block).get(setting))}"
        for setting, declared in block._settings.items()
        if isinstance(declared, Param)
        and (
            not np.array_equal(vars(block).get(setting), declared.default)
            or (found and re.search(rf"\bs?{re.escape(setting)}\b", found[0]))
        )
    ]
    if len(notes) > _MOST_NOTES + 1:
        notes[_MOST_NOTES:] = [f"and {len(notes) - _MOST_NOTES} more"]
    if is_diagram(block):
        return Box(name, "nested", str(block._name), formula, tuple(notes))
    return Box(name, "block", type(block).__name__, formula, tuple(notes))


def _without_parentheses(part: str) -> str:
    return re.sub(r"^\(([^()]*)\)$", r"\1", part)


def _shown(value: Any) -> str:
    """A parameter value as short text."""
    if np.ndim(value) == 0:
        return f"{value:.4g}"
    if np.ndim(value) == 1 and len(value) <= 4:
        return f"[{', '.join(f'{element:.3g}' for element in value)}]"
    return f"[{' x '.join(map(str, np.shape(value)))} values]"
