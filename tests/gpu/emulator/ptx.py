"""Translates the PTX of a kernel to C, one instruction at a time.

It knows only the instructions that LLVM writes for us. For any other it raises, and then wants a further line here.
"""

import re
from pathlib import Path

WARPS = Path(__file__).with_name("warps.c")

FORMULAS = {
    "mov": "{0}",
    "cvta": "{0}",
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "rem": "{0} % {1}",
    "mad": "{0} * {1} + {2}",
    "neg": "-{0}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "xor": "{0} ^ {1}",
    "not": "~{0}",
    "min": "{0} < {1} ? {0} : {1}",
    "max": "{0} > {1} ? {0} : {1}",
    # A shift by a register's width or more has a defined result on a card.
    "shl": "(u32){1} > 63 ? 0 : (u64){0} << (u32){1}",
    "shr": "(u32){1} > 63 ? {0} >> 31 >> 31 >> 31 : {0} >> (u32){1}",
    "clz": "{0} ? __builtin_clzll({0}) : 64",
    "selp": "{2} ? {0} : {1}",
}
FLOAT_FORMULAS = {
    "fma": "fma({0}, {1}, {2})",
    "rcp": "1 / {0}",
    "sqrt": "sqrt({0})",
    "abs": "fabs({0})",
    "min": "fmin({0}, {1})",
    "max": "fmax({0}, {1})",
    "copysign": "copysign({1}, {0})",
}
RELATIONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
SPECIAL = {"%ctaid.x": "t->block", "%ntid.x": "block_size", "%tid.x": "t->place"}


class Translator:
    """The C of one kernel. A thread returns at each vote, and later resumes after it."""

    def __init__(self, text):
        self.registers = {}
        self.votes = 0
        self.offsets = {}
        constants = []
        for name, size, values in re.findall(r"\.global .* (\S+)\[(\d+)\] = \{(.*)\};", text):
            self.offsets[name] = len(constants)
            constants += [*values.split(","), *["0"] * int(size)][: int(size)]
        body = text[text.index(".entry kernel") :].partition("{")[2].rpartition("}")[0]
        statements = re.findall(r"^(\$\w+:|\s*[@a-z][^;]*;)", re.sub(r"//.*", "", body), re.MULTILINE)
        lines = [self.statement(each.strip()) for each in statements]
        resuming = "".join(f"case {vote}: goto vote{vote};" for vote in range(1, self.votes + 1))
        depot = re.search(r"__local_depot0\[(\d+)\]", text)
        self.source = "\n".join(
            [
                f"#define REGISTERS {len(self.registers)}",
                f"#define LOCAL_BYTES {depot[1] if depot else 0}",
                f"static _Alignas(16) unsigned char constants[] = {{{','.join([*constants, '0'])}}};",
                WARPS.read_text(),
                f"static int resume(Thread *t, u64 *parameters, u64 block_size) {{ switch (t->vote) {{{resuming}}}",
                *lines,
                "}",
            ]
        )

    def bits(self, operand):
        if operand in SPECIAL:
            return SPECIAL[operand]
        if operand.startswith("%"):
            return f"t->registers[{self.registers.setdefault(operand, len(self.registers))}]"
        if operand in self.offsets:
            return f"((u64)constants + {self.offsets[operand]})"
        return {"__local_depot0": "0"}.get(operand) or re.sub("^0d", "0x", operand) + "ULL"

    def value(self, operand, kind):
        if kind == "f64":
            return f"as_float({self.bits(operand)})"
        if kind == "pred":
            return f"({self.bits(operand)} & 1)"
        return f"(({kind.replace('b', 'u')}){self.bits(operand)})"

    def assignment(self, register, value, kind):
        if kind == "f64":
            return f"{self.bits(register)} = as_bits({value});"
        return f"{self.bits(register)} = {'1 & ' if kind == 'pred' else f'(u{kind[1:]})'}({value});"

    def statement(self, text):
        if text.endswith(":"):
            return f"{text};"
        if guard := re.match(r"@(!?)(\S+)\s+(.*)", text):
            return f"if ({guard[1]}{self.bits(guard[2])}) {{ {self.statement(guard[3])} }}"
        opcode, *rest = text.rstrip(";").split(None, 1)
        name, *parts = opcode.split(".")
        operands = re.findall(r"[^\s,{}]+", "".join(rest))
        if name in ("ld", "st", "atom"):
            return self.access(name, parts, operands)
        if name == "ret":
            return "return t->vote = ENDED;"
        if name == "bra":
            return f"goto {operands[0]};"
        if name == "vote":
            assert operands[2] == "-1"
            self.votes += 1
            asking = f"t->flag = {self.value(operands[1], 'pred')}; t->needs_all = {int('all' in parts)};"
            return f"{asking} return t->vote = {self.votes}; vote{self.votes}: {self.bits(operands[0])} = t->flag;"
        return self.arithmetic(name, parts, *operands)

    def arithmetic(self, name, parts, result, *operands):
        kind = parts[-1]
        values = [self.value(each, kind) for each in operands]
        if name == "setp":
            return self.assignment(result, comparison(parts[0], kind, *values), "pred")
        if name == "cvt":
            rounded = {"rzi": f"to_{parts[-2]}", "rmi": "floor"}.get(parts[0], "")
            return self.assignment(result, f"({parts[-2]}){rounded}({values[0]})", parts[-2])
        if name == "cvta" and "local" in parts:
            values[0] += f" {'-' if 'to' in parts else '+'} (u64)t->local"
        if name == "selp":
            values[2] = self.value(operands[2], "pred")
        if name in ("shl", "shr"):
            values[1] = self.value(operands[1], "u32")
        if "wide" in parts:
            kind = kind.replace("32", "64")
            values = [*(f"({kind}){each}" for each in values[:2]), *map(self.bits, operands[2:])]
        assert "hi" not in parts
        if kind == "f64" and name in ("add", "sub", "mul"):
            assert "rn" in parts, "the driver would be free to fuse this"
        formulas = FORMULAS | FLOAT_FORMULAS if kind == "f64" else FORMULAS
        return self.assignment(result, formulas[name].format(*values), kind)

    def access(self, name, parts, operands):
        place = next(each for each in operands if each.startswith("["))
        others = [each for each in operands if each != place]
        base, _, offset = place.strip("[]").partition("+")
        kind = parts[-1].replace("b", "u").replace("f", "u")
        if "param" in parts:
            return f"{self.bits(others[0])} = ({kind})parameters[{base.rpartition('_')[2]}];"
        count = 2 if "v2" in parts else 1
        checked = "in_local" if "local" in parts else "anywhere"
        pointer = f"{kind} *p = {checked}(t, {self.bits(base)} + {offset or 0}, {count} * sizeof({kind}));"
        if name == "atom":
            assert "add" in parts
            return f"{{ {pointer} u64 before = *p; *p += {self.bits(others[1])}; {self.bits(others[0])} = before; }}"
        moves = [
            f"{self.bits(each)} = p[{at}];" if name == "ld" else f"p[{at}] = {self.bits(each)};"
            for at, each in enumerate(others)
        ]
        return f"{{ {pointer} {' '.join(moves)} }}"


def comparison(relation, kind, left, right):
    if kind != "f64":
        return f"{left} {RELATIONS[relation]} {right}"
    unordered = f"(isnan({left}) || isnan({right}))"
    if relation in ("nan", "num"):
        return unordered if relation == "nan" else f"!{unordered}"
    ordered = f"{left} {RELATIONS[relation[:2]]} {right}"
    return f"{unordered} || {ordered}" if relation.endswith("u") else f"!{unordered} && {ordered}"
