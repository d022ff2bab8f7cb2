"""examples/specs/proto-to-typescript.sdt, judged by protoc's descriptors, protobuf's JSON printer and tsc."""

import random
import re
import shutil
import subprocess
from importlib.resources import files
from pathlib import Path

import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory, text_format
from grpc_tools import protoc

import sdt
from tests.support.command import PATIENCE, run_sdt
from tests.support.mistakes import check_marked_mistake

SPEC = Path(__file__).resolve().parents[2] / "examples" / "specs" / "proto-to-typescript.sdt"
WELL_KNOWN = files("grpc_tools") / "_proto"
HEAD = 'syntax = "proto3"; '

SHOP = """// A licence, which belongs to nothing.

syntax = "proto3";
option java_package = "shop;{";
package acme.shop;

// What a customer asks for.
// On two lines.
message Order { // after the brace
  reserved 20 to 29, 31;
  /* In a block. */
  repeated Line lines = 1;
  map<int32, Line.Unit> unit_by_size = 2 [deprecated = true];  // after a field

  // Detached.

  optional class class = 3;
  // One way to pay.
  oneof payment {
    // Sixteen digits.
    fixed64 card_number = 4;
    .acme.shop.Order earlier_order = 5;
  }
  oneof delivery { bool collect = 6; shop.Order.Line extra = 7; }
  // A part of an order.
  message Line {
    // How it is counted.
    enum Unit {
      option allow_alias = true;
      PIECE = 0;  // the default
      // A thousand grams.
      KILO = -1 [deprecated = true];
      KG = -0x1;
    };
    Unit unit = 1;
    repeated double weights = 2 [packed = false, json_name = "net-weights"];
    bytes _3d_model = 3;
  }
}
message Order_Line { string message = 1; }
message class { uint32 option = 1; Order_Line map = 2; }
service Shop { rpc Place (Order) returns (stream Order) { option deprecated = true; } }
"""
ORDERS = [
    "",
    r'lines { unit: KILO weights: [1.5, nan, -inf] _3d_model: "\377" } lines { } card_number: 1 collect: false',
    'unit_by_size { key: 3 value: PIECE } class { option: 7 map { message: "hi" } } earlier_order { extra { } }',
]
WRONG_ORDERS = [
    '{ cardNumber: "1", earlierOrder: {} }',
    "{ cardNumber: 1 }",
    '{ card_number: "1" }',
    '{ lines: [{ unit: "GRAM" }] }',
    '{ lines: [{ message: "hi" }] }',
]
# The table of the JSON mapping in protobuf's documentation.
SCALARS = {
    **dict.fromkeys(["int32", "sint32", "uint32", "fixed32", "sfixed32"], "number"),
    **dict.fromkeys(["int64", "sint64", "uint64", "fixed64", "sfixed64", "string", "bytes"], "string"),
    "float": "$Float",
    "double": "$Float",
    "bool": "boolean",
}


def described(source, folder):
    """protoc's descriptor of the file, or None if it rejects it."""
    (folder / "in.proto").write_text(source, encoding="utf-8")
    if protoc.main(
        ["protoc", f"-I{folder}", f"-I{WELL_KNOWN}", f"-o{folder}/out", "--include_source_info", "in.proto"]
    ):
        return None
    return descriptor_pb2.FileDescriptorSet.FromString((folder / "out").read_bytes()).file[0]


def types_from_protoc(file):
    def name_of(full_name):
        name = full_name.removeprefix(f".{file.package}." if file.package else ".").replace(".", "$")
        return f"{name}$" if name.isalpha() and name.islower() else name

    def type_of(field, maps):
        if field.type_name in maps:
            return f"{{ [key: string]: {type_of(maps[field.type_name], {})} }}"
        name = name_of(field.type_name) or SCALARS[field.Type.Name(field.type).removeprefix("TYPE_").lower()]
        return name + "[]" * (field.label == field.LABEL_REPEATED)

    types, scopes = {}, [(f".{file.package}".rstrip("."), file.message_type, file.enum_type)]
    for scope, messages, enums in scopes:
        types |= {name_of(f"{scope}.{enum.name}"): [value.name for value in enum.value] for enum in enums}
        for message in (each for each in messages if not each.options.map_entry):
            name = f"{scope}.{message.name}"
            maps = {f"{name}.{each.name}": each.field[1] for each in message.nested_type if each.options.map_entry}
            types[name_of(name)] = {field.json_name: type_of(field, maps) for field in message.field}
            scopes.append((name, message.nested_type, message.enum_type))
    return types


def types_in(typescript):
    types = {}
    for name, body in re.findall(r"^export type (\S+) =(.*?)^$", typescript + "\n", re.MULTILINE | re.DOTALL):
        constants = re.findall(r'^  \| "(\w+)"', body, re.MULTILINE)
        types[name] = constants or dict(re.findall(r'^  "?([\w-]+)"?\?: (.*);$', body, re.MULTILINE))
    return types


def random_schema(generator):
    """Few names at many depths, so that they hide each other. A reference is any tail of a full name."""
    package, full_names = generator.choice(["", "p", "p.q", "p.A", "p.p"]), []

    def definitions(scope, depth):
        text = ""
        for name in generator.sample(["A", "B", "C", "p"], generator.randint(depth == 2, 2)):
            full_names.append(f"{scope}.{name}")
            if generator.random() < 0.2:
                text += f"enum {name} {{ {name}_ZERO = 0; }}\n"
            else:
                inner = definitions(f"{scope}.{name}", depth - 1) if depth else ""
                text += f"message {name} {{ {generator.choice([f'#; {inner}', f'{inner} #;'])} }}\n"
        return text

    def field(_):
        parts = generator.choice(full_names).split(".")
        kind = generator.choice([".".join(parts[generator.randrange(len(parts)) :]), generator.choice(list(SCALARS))])
        shape = generator.choice(["{}", "optional {}", "repeated {}", "map<string, {}>"]).format(kind)
        return f"{shape} {''.join(generator.choices(['_', 'x', 'yz', 'X', '_1'], k=4))}n = 1"

    body = re.sub("#", field, definitions(f".{package}".rstrip("."), 2))
    return HEAD + f"package {package};\n" * bool(package) + body


def test_names_resolve_or_fail_as_in_protoc(runtime, tmp_path):
    to_typescript, generator, accepted = sdt.load(SPEC), random.Random(1), 0
    for _ in range(200):
        source = random_schema(generator)
        if file := described(source, tmp_path):
            assert types_in(to_typescript.translate(source)) == types_from_protoc(file), source
            accepted += 1
        else:
            with pytest.raises(sdt.InputError, match="is not a message or an enum"):
                to_typescript.translate(source)
    assert 50 < accepted < 180


def test_types_and_comments_are_those_that_protoc_finds(runtime, tmp_path):
    file, typescript = described(SHOP, tmp_path), sdt.load(SPEC).translate(SHOP)
    assert types_in(typescript) == types_from_protoc(file)
    wanted = {}
    for location in file.source_code_info.location:
        if words := (location.leading_comments + location.trailing_comments).split():
            wanted[" ".join(words)] = named_at(file, location.path)
    found = re.findall(r"((?:^ */[/*].*\n)+) *(?:export type \S*?|\| \")?(\w+)(?: =|\?|\")", typescript, re.MULTILINE)
    found = {" ".join(re.sub(r"[/*]", "", comment).split()): name for comment, name in found}
    # A oneof has no name in JSON, so its comment goes above its first field.
    wanted["One way to pay. Sixteen digits."] = wanted.pop("Sixteen digits.")
    del wanted["One way to pay."]
    assert found == wanted


def named_at(part, path):
    for number, index in zip(path[::2], path[1::2], strict=True):
        part = getattr(part, part.DESCRIPTOR.fields_by_number[number].name)[index]
    return getattr(part, "json_name", part.name)


@pytest.mark.skipif(not shutil.which("tsc"), reason="needs tsc")
def test_tsc_takes_the_json_that_protobuf_prints_and_refuses_other_shapes(tmp_path):
    pool = descriptor_pool.DescriptorPool()
    pool.Add(described(SHOP, tmp_path))
    order = message_factory.GetMessageClass(pool.FindMessageTypeByName("acme.shop.Order"))
    lines = [sdt.load(SPEC).translate(SHOP + "// one\u2028line\nmessage Empty { }"), "let order: Order;"]
    lines += [f"order = {json_format.MessageToJson(text_format.Parse(text, order()))};" for text in ORDERS]
    lines += [f"// @ts-expect-error\norder = {text};" for text in WRONG_ORDERS]
    (tmp_path / "shop.ts").write_text("\n".join(lines), encoding="utf-8")
    command = ["tsc", "--strict", "--noEmit", "--skipLibCheck", "--lib", "es5", "shop.ts"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout) == (0, "")


def test_the_command_gives_an_imported_type():
    source = HEAD + 'import "google/protobuf/timestamp.proto"; message M { google.protobuf.Timestamp at = 1; }'
    done = run_sdt("translate", str(SPEC), "--set", "types.google.protobuf.Timestamp=string", "-e", source)
    assert types_in(done.stdout.decode()) == {"M": {"at": "string"}}


@pytest.mark.parametrize(
    ("source", "message"),  # ^ marks the place
    [
        (HEAD + "message A { ^B b = 1; } message C { message B { } }", "`B` is not a message or an enum"),
        (HEAD + "message A { message B { } } message C { message A { } ^A.B b = 1; }", "`C.A.B` is not a message"),
        (HEAD + "message A { } enum ^A { Z = 0; }", "`A` is already defined"),
        (HEAD + "message A { bool a_b = 1; oneof o { bool ^aB = 2; } }", "`aB` is already defined"),
        (HEAD + r'message A { bool a = 1 [json_name = ^"\x41"]; }', "one string with no escapes"),
        (HEAD + 'message A { bool a = 1 [json_name = ^"a" "b"]; }', "one string with no escapes"),
        (HEAD + "package ^google.protobuf;", "JSON forms of their own"),
        (HEAD + "message A { } ^package p;", 'unexpected "package"'),
        ('syntax = ^"proto2";', "unexpected"),
        ('^edition = "2023";', 'expected "syntax"'),
    ],
)
def test_a_mistake_is_reported_at_its_place(runtime, source, message):
    check_marked_mistake(SPEC, source, message)
