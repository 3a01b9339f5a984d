"""Writes test/fixtures/chat-templates/expected.json: Transformers' ids for whole conversations, and Jinja2's text
for short templates. The conversations are model-written."""

import copy
import json

from jinja2 import TemplateError
from transformers import AutoTokenizer
from transformers.utils.chat_template_utils import render_jinja_template

from lens_oracle import ROOT, write_json

FOLDER = ROOT / "test/fixtures/chat-templates"
SMOLLM2 = "HuggingFaceTB/SmolLM2-135M-Instruct"

# Each template's tokenizer, and what is converted before Transformers sees it because the template cannot take it.
TEMPLATES = {
    "thinking": ("qwen3", ["parts", "developer"]),
    "tools": ("llama3", ["parts", "arguments"]),
    "alternating": ("gemma2", ["parts", "developer", "null"]),
    "parts": ("mistral", ["developer"]),
    SMOLLM2: (None, ["parts", "developer", "null"]),
}


def turn(role, content, **fields):
    return {"role": role, "content": content, **fields}


def parts(*texts):
    return [{"type": "text", "text": text} for text in texts]


def call(name, arguments):
    return {"id": f"call_{name}", "type": "function", "function": {"name": name, "arguments": arguments}}


TOOLS = [{"type": "function", "function": {"name": "rain", "description": "<mm> & é", "parameters": {"min": 1e-7}}}]
ARGUMENTS = {"city": "it's \"é\"\n", "days": [1, 0.5, "a"], "exact": True, "unit": None, "at": {"x": 1e-7}}
ASK = turn("user", "Rain?")

CONVERSATIONS = {
    "follow-up": [turn("system", "Be brief. "), ASK, turn("assistant", " No. \n"), ASK, turn("assistant", "Still ")],
    "odd white space": [turn("user", "\x1fa\x85"), turn("assistant", "\ufeffb 😊\n"), turn("user", "")],
    "the template's words": [turn("user", "user<|im_end|>\n<eos></s>"), turn("assistant", "assistant"), ASK],
    "reasoning": [
        ASK,
        turn("assistant", "No.", reasoning_content="Old."),
        ASK,
        turn("assistant", "Yes", reasoning="\n New. \n"),
    ],
    "thinking in the content": [
        ASK,
        turn("assistant", "<think>\nOld.\n</think>\n\n No."),
        ASK,
        turn("assistant", "<think>\nNew.\n</think>\n\nYes"),
    ],
    "parts": [turn("user", parts("One ", " two")), turn("assistant", parts("Three", "four "))],
    "developer": [turn("developer", "Be brief."), ASK],
    "tool call": [ASK, turn("assistant", None, tool_calls=[call("rain", ARGUMENTS)]), turn("tool", "3")],
    "tool calls after text": [
        ASK,
        turn("assistant", "Wait.", tool_calls=[call("rain", {"city": "Oslo"}), call("now", {})]),
    ],
    "tool call as JSON text": [
        ASK,
        turn("assistant", "", tool_calls=[call("rain", '{"b":1.0, "2":12345678901234567890,"1":[1e22]}')]),
        turn("tool", "3"),
    ],
}

# Each is rendered with DATA. Together they use every filter, test and method that we implement.
DATA = {"s": " a,B\n c😊 ", "d": {"b": 1, "A": [0.5, None, True], "items": "é'\x7f\u200b"}, "rows": [{"k": 2}, {"k": 1}, {}]}
SNIPPETS = [
    "{{ d }} {{ [s, 'a\"\\'', (1, 2), u] }} {{ none }} {{ u }} {{ true }} {{ d | string }} {{ 1 ~ none ~ 2.0 }}",
    "{{ 1 / 100000 }} {{ 1 / 10000 }} {{ 10.0 ** 16 }} {{ 4 / 2 }} {{ -7 // 2 }} {{ -7 % 3 }} {{ 2 ** -1 }} {{ -d.b }}",
    "{{ d | tojson }} {{ d | tojson(indent=2) }} {{ d | tojson(indent=0) }} {{ [[], {}] | tojson(indent='\\t') }}",
    "{{ d | tojson(true, sort_keys=true, separators=(',', ':')) }} {{ {1: 2.0, none: s} | tojson(ensure_ascii=true) }}",
    "{{ s.strip() }}|{{ s.strip(' a😊') }}|{{ s.lstrip('\\n') }}|{{ s.rstrip() }}|{{ s | trim(' a') }}|{{ none | trim }}",
    "{{ s.split() }} {{ s.split(none, 1) }} {{ s.rsplit(none, 1) }} {{ s.split(' ', 2) }} {{ s.rsplit(' ', maxsplit=2) }}",
    "{{ s.splitlines() }} {{ s.replace(' ', '_', 2) }} {{ s | replace('', '.') }} {{ s.find('c') }} {{ s.rfind(' ') }}",
    "{{ s.count(' ') }} {{ s.startswith(('x', ' a')) }} {{ s.endswith('x') }} {{ '12'.isdigit() }} {{ ' '.isspace() }}",
    "{{ s.upper() }}{{ s.lower() }}{{ s.title() }}{{ 'éB'.capitalize() }}{{ s | title }}{{ s | upper | lower | capitalize }}",
    "{{ '-'.join(d) }} {{ '{} {{{x}}}'.format(1, x=s) }} {{ s | indent(2) }} {{ 'a\\n\\nb' | indent('>', true, true) }}",
    "{{ s | length }} {{ s[-2] }} {{ s[1:-1] }} {{ s[::-2] }} {{ rows[5:] }} {{ rows[9] }} {{ 'ab' * 2 }} {{ 2 * [0] + [1] }}",
    "{{ d.items is callable }} {{ d['items'] }} {{ d.get('x') }} {{ d.get('x', 1) }} {{ d.keys() | list }} {{ d.A.0 }}",
    "{{ d.copy().values() | first }} {{ d | dictsort }} {{ d | items | list | last }} {{ {'a': 2, 'b': 1} | dictsort(by='value') }}",
    "{{ '1' == 1 }} {{ '' == false }} {{ u == none }} {{ [1] == [1.0] }} {{ d == dict(d) }} {{ 'a' < 'B' }} {{ [1] < [1, 0] }}",
    "{{ 3 > 2 > 1 }} {{ (3 > 2) > 1 }} {{ 'a' + 1 ~ 'b' }} {{ 'a' ~ 2 * 3 }} {{ 'b' in d }} {{ 1 in u }} {{ u not in [1] }}",
    "{% for v in [u, none, true, 1, 1.5, s, rows, d] %}{{ [v is defined, v is undefined, v is none, v is true, v is false,"
    " v is boolean, v is integer, v is float, v is number, v is string, v is mapping, v is iterable, v is sequence]"
    " | map('int') | join }} {% endfor %}",
    "{{ 3 is odd }} {{ 3 is even }} {{ 6 is divisibleby 3 }} {{ 1 is not eq(1) }} {{ s is lower }} {{ 'A' is upper }}"
    " {{ u is sameas none }}",
    "{{ rows | selectattr('k') | list }} {{ rows | rejectattr('k', 'defined') | list }} {{ range(5) | select('>', 2) | list }}",
    "{{ range(5, 0, -2) | reject('in', [3]) | list }} {{ rows | map(attribute='k', default=0) | sum }} {{ 1 if [] | select else 0 }}",
    "{{ rows[:2] | sort(attribute='k') }} {{ ['b', 'A', 'a'] | unique | sort(true) }} {{ [2, 1] | min }} {{ [1, 2] | max }}",
    "{{ rows[:2] | join(',', 'k') }} {{ rows | reverse | first }} {{ s | reverse }} {{ u | count }} {{ -2 | abs }}",
    "{{ u | default(1) }} {{ none | d(1) }} {{ '' | default(1, true) }} {{ '2.5' | int }} {{ 'x' | int(3) }} {{ '2' | float }}",
    "{{ '<' + '>' | safe + '\"' }} {{ '<' ~ '>' | safe }} {{ '<&' | e }} {{ '<' | escape }}",
    "{% for i in range(3) %}{{ x }}{% set x = i %}{{ loop.previtem }}{{ loop.nextitem }}{{ loop.revindex }}{% endfor %}{{ x }}",
    "{% for c in 'abcde' if c != 'b' %}{{ c }}{% if loop.first %}{% continue %}{% elif loop.index == 3 %}{% break %}"
    "{% endif %}{{ loop.length }}{{ loop.revindex0 }}{{ loop.last }}{% endfor %}{% for x in u %}{% else %}none{% endfor %}",
    "{% macro m(a, b=a) %}{{ a }}{{ b }}{{ varargs }}{{ kwargs }}{% endmacro %}{{ m(1) }}{{ m(*[1, 2, 3], **{'c': 4}) }}"
    "{% macro w() %}<{{ caller(1) }}>{% endmacro %}{% call(x) w() %}{{ x }}{% endcall %}",
    "{% set t %}a{% set x = 1 %}{% endset %}{{ t }}{{ x }}{% filter upper %}b{% endfilter %}",
    "a {% generation %}\n b{% set x = 1 %} {%- endgeneration -%} \n c{{ x }}",
    "  {% if true %}\n a\n\t{%+ if true +%}\n{% endif %} {# c #}\n  {{ 1 }}\n {#- c -#} b{% endif %}\r\nc\n\n",
    "5%}\n  {-}\n{{ '%}\n  {% x' }}{{ {'a': {'b': 1}}}}{% raw %}{{ s }}{% endraw %}",
    "{{ 'a' + u }}",
    "{{ 'a' + rows }}",
    "{{ u.x }}",
    "{{ 'a' in none }}",
    "{% for x in none %}{% endfor %}",
    "{{ u | tojson }}",
    "{{ rows.append(1) }}",
    "{% set d.b = 2 %}",
    "{{ range(200000) | length }}",
    "{{ s.constructor.constructor }}",
    "{% if true %}",
]


def converted(messages, conversions):
    messages = copy.deepcopy(messages)
    for message in messages:
        if "parts" in conversions and isinstance(message["content"], list):
            message["content"] = "\n".join(part["text"] for part in message["content"])
        if "null" in conversions and message["content"] is None:
            message["content"] = ""
        if "developer" in conversions and message["role"] == "developer":
            message["role"] = "system"
        for function in (each["function"] for each in message.get("tool_calls", [])):
            if "arguments" in conversions and isinstance(function["arguments"], str):
                function["arguments"] = json.loads(function["arguments"])
    return messages


def cases_of(name, family, conversions):
    tokenizer = AutoTokenizer.from_pretrained(ROOT / "test/fixtures/families" / family if family else name)
    if family:
        tokenizer.chat_template = (FOLDER / f"{name}.jinja").read_text()
    for title, messages in CONVERSATIONS.items():
        for ending in ["closed", "continue" if messages[-1]["role"] == "assistant" else "reply"]:
            try:
                ids = tokenizer.apply_chat_template(
                    converted(messages, conversions),
                    tools=tools_of(title),
                    add_generation_prompt=ending == "reply",
                    continue_final_message=ending == "continue",
                )["input_ids"]
            except TemplateError:
                ids = None
            yield {"conversation": title, "ending": ending, "ids": ids}


def tools_of(title):
    return TOOLS if title.startswith("tool") else None


def text_of(snippet):
    """None where Jinja2 raises."""
    try:
        return render_jinja_template([[ASK]], chat_template=snippet, **DATA)[0][0]
    except (TemplateError, TypeError, OverflowError):
        return None


if __name__ == "__main__":
    conversations = {
        title: {"messages": messages, **({"tools": TOOLS} if tools_of(title) else {})}
        for title, messages in CONVERSATIONS.items()
    }
    templates = {
        name: {"family": family, "cases": list(cases_of(name, family, conversions))}
        for name, (family, conversions) in TEMPLATES.items()
    }
    snippets = [{"template": snippet, "text": text_of(snippet)} for snippet in SNIPPETS]
    write_json(
        FOLDER / "expected.json",
        {"conversations": conversations, "templates": templates, "data": DATA, "snippets": snippets},
    )
