"""A translator from PTX to C++, so that the compiled kernels themselves can run with no card.

It knows only the instructions that they use, and raises on any other. Threads run one after
another, so it cannot show races; the kernels have no barriers and no shared memory.
"""

import re
import subprocess

C_TYPES = {"f32": "float", "pred": "bool"} | {
    f"{kind}{bits}": f"{'' if kind == 's' else 'u'}int{bits}_t"
    for kind in "sub"
    for bits in (8, 16, 32, 64)
}
BINARY = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "rem": "%",
    "and": "&",
    "or": "|",
    "xor": "^",
}
COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
FLOAT_FORMS = {
    "abs": "fabsf({0})",
    "neg": "-{0}",
    "min": "fminf({0}, {1})",
    "max": "fmaxf({0}, {1})",
    "sqrt.rn": "sqrtf({0})",
    "rcp.rn": "1.0f / {0}",
    "div.rn": "{0} / {1}",
    "fma.rn": "fmaf({0}, {1}, {2})",
    "fma.rm": "round_down((double){0} * {1} + {2})",
    "ex2.approx.ftz": "exp2f({0})",
    "copysign": "copysignf({1}, {0})",
}
INTEGER_FORMS = {
    "neg": "0 - (uint64_t){0}",
    "min": "std::min({0}, {1})",
    "max": "std::max({0}, {1})",
    "mul.lo": "(uint64_t){0} * (uint64_t){1}",
    "mad.lo": "(uint64_t){0} * (uint64_t){1} + (uint64_t){2}",
    "brev": "reverse({0})",
    "prmt": "permute({0}, {1}, {2})",
}
COMPILER = ["g++", "-Og", "-shared", "-fPIC", "-w", "-march=native"]
COMPILER += ["-fwrapv", "-fno-strict-aliasing", "-ffp-contract=off"]
PRELUDE = """
#include <algorithm>
#include <cmath>
#include <cstdint>
// Macros, because a template or a function for each operand doubles the time to compile.
#define FLOAT_OF(bits) __builtin_bit_cast(float, (uint32_t)(bits))
#define BITS_OF(value) __builtin_bit_cast(uint32_t, (float)(value))
template <class T> static inline T whole(float x) {
    const double most = std::ldexp(1.0, 8 * sizeof(T) - 1);
    return x != x ? 0 : x >= most ? ~((T)1 << (8 * sizeof(T) - 1)) : x <= -most ? (T)-most : (T)x;
}
static inline float round_down(double x)
{ float f = x; return f > x ? nextafterf(f, -INFINITY) : f; }
static inline uint32_t reverse(uint32_t x) {
    uint32_t r = 0;
    for (int k = 0; k < 32; k++) r |= (x >> k & 1) << (31 - k);
    return r;
}
static inline uint32_t permute(uint64_t low, uint64_t high, uint32_t picks) {
    uint32_t r = 0;
    for (int k = 0; k < 4; k++, picks >>= 4) {
        int8_t byte = (high << 32 | low) >> 8 * (picks & 7);
        r |= (uint32_t)(uint8_t)(picks & 8 ? byte >> 7 : byte) << 8 * k;
    }
    return r;
}
static void thread(void **params, uint64_t r_ctaid_x, uint64_t r_ntid_x, uint64_t r_tid_x) {
"""
EPILOGUE = """
}
extern "C" void launch(void **params, unsigned blocks, unsigned threads) {
    for (unsigned block = blocks; block-- > 0;)  // backwards: no order may matter
        for (unsigned t = 0; t < threads; t++) thread(params, block, threads, t);
}
"""


class UnknownInstruction(Exception):
    pass


def _name(register):
    return "r_" + register.lstrip("%").replace(".", "_")


def _from_bits(bits, kind):
    return f"FLOAT_OF({bits})" if kind == "f32" else f"(({C_TYPES[kind]}){bits})"


def _read(operand, kind):
    if operand.startswith("__local_depot"):
        return "(uint64_t)depot"
    if operand.startswith("0f"):
        return _from_bits(f"0x{operand[2:]}", kind)
    if re.fullmatch(r"-?(0x[0-9a-fA-F]+|\d+)U?", operand):
        return f"({C_TYPES[kind]}){operand.rstrip('U')}ULL"
    return _from_bits(_name(operand), kind)


def _write(register, kind, expression):
    """A register holds the value's bits, with zeros above them."""
    if kind == "f32":
        return f"{_name(register)} = BITS_OF({expression});"
    unsigned = C_TYPES[kind.replace("s", "u")]
    return f"{_name(register)} = ({unsigned})({expression});"


def _memory(operand, kind):
    base, _, offset = operand.strip("[]").partition("+")
    if parameter := re.search(r"_param_(\d+)$", base):
        return f"(({C_TYPES[kind]} *)params[{parameter[1]}])"
    return f"(({C_TYPES[kind]} *)({_read(base, 'u64')} + {offset or 0}))"


def _comparison(test, kind, a, b):
    if test == "nan":
        return f"{a} != {a} || {b} != {b}"
    if kind != "f32":
        return f"{a} {COMPARISONS[test]} {b}"
    return (
        f"std::isunordered({a}, {b}) ? {int(test.endswith('u'))} : {a} {COMPARISONS[test[:2]]} {b}"
    )


def _conversion(parts, target, source):
    *rounding, to, origin = parts[1:]
    value = _read(source, origin)
    if rounding == ["rzi"] and to in ("s32", "s64"):
        return _write(target, to, f"whole<{C_TYPES[to]}>({value})")
    if rounding == ["sat"] and to == "f32":
        return _write(target, to, f"fminf(fmaxf({value}, 0), 1)")
    if origin != "f32" and rounding == (["rn"] if to == "f32" else []):
        return _write(target, to, value)
    raise KeyError(rounding)


def _statement(opcode, operands):
    parts = opcode.split(".")
    verb, kind, form = parts[0], parts[-1], ".".join(parts[:-1])
    if opcode == "ret":
        return "return;"
    if opcode in ("bra", "bra.uni"):
        return f"goto {operands[0].replace('$', '')};"
    if form in (
        "ld",
        "ld.global",
        "ld.local",
        "ld.param",
    ):  # a load extends its sign to the register
        return _write(
            operands[0], "s64" if kind[0] == "s" else kind, f"*{_memory(operands[1], kind)}"
        )
    if form in ("st", "st.global", "st.local", "st.local.v2", "st.local.v4"):
        place = _memory(operands[0], kind)
        return " ".join(f"{place}[{k}] = {_read(x, kind)};" for k, x in enumerate(operands[1:]))
    if form in ("atom.add", "atom.global.add"):
        place = _memory(operands[1], kind)
        return _write(operands[0], kind, f"*{place}") + f" *{place} += {_read(operands[2], kind)};"
    if verb == "cvt":
        return _conversion(parts, *operands)
    target, *sources = operands
    values = [_read(source, kind) for source in sources]
    if form in ("mov", "cvta.to.global"):
        return _write(target, kind, *values)
    if verb == "setp" and len(parts) == 3:
        return _write(target, "pred", _comparison(parts[1], kind, *values))
    if form == "selp":
        return _write(target, kind, f"{_read(sources[2], 'pred')} ? {values[0]} : {values[1]}")
    if form == "not":
        return _write(target, kind, ("!" if kind == "pred" else "~") + values[0])
    if form == "mul.wide":
        return _write(
            target, kind[0] + "64", f"({C_TYPES[kind[0] + '64']}){values[0]} * {values[1]}"
        )
    if form in ("shl", "shr"):
        bits, amount = int(kind[1:]), _read(sources[1], "u32")
        beyond = f"{values[0]} >> {bits - 1}" if form == "shr" and kind[0] == "s" else "0"
        return _write(
            target,
            kind,
            f"{amount} >= {bits} ? {beyond} : {values[0]} "
            f"{'<<' if form == 'shl' else '>>'} {amount}",
        )
    if form in BINARY:
        return _write(target, kind, f" {BINARY[form]} ".join(values))
    return _write(
        target, kind, (FLOAT_FORMS if kind == "f32" else INTEGER_FORMS)[form].format(*values)
    )


def statements(ptx):
    """A line of C++ for each label and instruction."""
    body = re.sub(r"//.*|\.pragma .*", "", ptx)
    body = body[body.index("{", body.index(".entry")) + 1 : body.rindex("}")]
    lines = []
    for label, statement in re.findall(r"\$?(\w+):\s|([^;{}\s][^;]*);", body):
        if label:
            lines.append(f"{label}:;")
        elif depot := re.match(r"\.local .*\[(\d+)\]", statement):
            lines.append(f"alignas(16) char depot[{depot[1]}];")
        elif not statement.startswith(".reg"):
            guard, opcode, rest = re.match(
                r"(?:@(\S+)\s+)?(\S+)\s*(.*)", statement, re.DOTALL
            ).groups()
            try:
                code = _statement(opcode, [x.strip("{} \t\n") for x in rest.split(",")])
            except (KeyError, ValueError, TypeError) as error:
                raise UnknownInstruction(statement) from error
            condition = guard and "!" * guard.startswith("!") + _read(guard.lstrip("!"), "pred")
            lines.append(f"if ({condition}) {{ {code} }}" if guard else code)
    return lines


def program(lines):
    registers = set(re.findall(r"\br_\w+", "\n".join(lines)))
    declared = sorted(registers - {"r_ctaid_x", "r_ntid_x", "r_tid_x"})
    return (
        PRELUDE
        + "".join(f"uint64_t {name} = 0;\n" for name in declared)
        + "\n".join(lines)
        + EPILOGUE
    )


def translate(ptx):
    return program(statements(ptx))


def build_library(ptx, path):
    path.with_suffix(".cpp").write_text(translate(ptx))
    subprocess.run([*COMPILER, path.with_suffix(".cpp"), "-o", path], check=True)
    return path
