//! Random templates that use only what mist and MiniJinja are meant to agree on.

use fastrand::Rng;

pub(super) const DATA: &str = r#"{"n": 7, "word": "Tx ready", "ns": [3, -1, 2, 2],
    "rows": [{"id": 2, "name": "b c"}, {"id": 1, "name": "A"}, {"id": 2, "name": "d"}]}"#;

/// Each rule has a symbol, the number of leading productions that contain no symbol, and all its
/// productions. `N` stands for a number, `T` for a string, `L` for a list of numbers, `W` for a
/// list of strings, `C` for a condition and `B` for a body.
const GRAMMAR: [(char, usize, &[&str]); 6] = [
    (
        'N',
        6,
        &[
            "0",
            "2",
            "13",
            "n",
            "v",
            "rows[1].id",
            "(N + N)",
            "(N - N)",
            "(N * N)",
            "(N // 3)",
            "(N % 5)",
            "(N | abs)",
            "(L | sum)",
            "(L | length)",
            "(T | length)",
            "(N if C else N)",
            "(L | max | default(0))",
            "(L | first | default(1))",
            "T.count('a')",
            "(N | string | int)",
        ],
    ),
    (
        'T',
        5,
        &[
            "'a,b'",
            "''",
            "' x\\ny '",
            "word",
            "rows[0].name",
            "(T ~ N)",
            "(T + T)",
            "(T | upper)",
            "(T | trim)",
            "(T | title)",
            "(T | replace('a', T))",
            "(W | join(T))",
            "(L | join('-'))",
            "T[1:]",
            "T[:-2]",
            "(T | indent(2))",
            "('%s:%03d' | format(T, N))",
            "T.lstrip()",
            "'{:>4}|{}'.format(N, T)",
            "m(T)",
            "m(b=N)",
            "(T | reverse)",
            "(N / 4) | string",
        ],
    ),
    (
        'L',
        3,
        &[
            "ns",
            "[]",
            "[1, 2]",
            "[N, N]",
            "(L | sort)",
            "(L | unique | list)",
            "(L | reverse | list)",
            "(L | select('odd') | list)",
            "(L | reject('gt', N) | list)",
            "(range(N % 4) | list)",
            "(rows | map(attribute='id') | list)",
            "(W | map('length') | list)",
            "((L + L) | list)",
        ],
    ),
    (
        'W',
        2,
        &[
            "['b', 'A']",
            "word.split()",
            "[T]",
            "(T.split(',') | list)",
            "(W | sort(reverse=true))",
            "(W | map('lower') | list)",
            "(rows | sort(attribute='name') | map(attribute='name') | list)",
        ],
    ),
    (
        'C',
        3,
        &[
            "true",
            "gone",
            "v is defined",
            "N < N",
            "N == N",
            "T != T",
            "N in L",
            "'a' in T",
            "(C and C)",
            "(C or C)",
            "not (C)",
            "N is even",
            "T.startswith('a')",
            "L",
            "T",
        ],
    ),
    (
        'B',
        4,
        &[
            "x",
            " \n",
            "{# c #}",
            "{% raw %}{{{% endraw %}",
            "BB",
            "BBB",
            "{{ N }}",
            "{{- T -}}",
            "{{ L }}",
            "{{ W | tojson }}",
            "{% if C %}B{% elif C %}B{% else %}B{% endif %}",
            "{% set v = N %}",
            "  {%- for v in L %}\nB{{ loop.index }}{{ loop.revindex0 }}{% else %}B{% endfor -%} ",
            "{% for v in L %}B{% if C %}{% break %}{% endif %}{% endfor %}",
            "{% with v = N %}B{% endwith %}",
            "{% set t %}B{% endset %}{{ t | length }}",
            "{% filter upper %}B{% endfilter %}",
            "{% set s.k = s.k + N %}{{ s.k }}",
            "{% call m(T) %}{{ N }}{% endcall %}",
            "{% for id, group in rows | groupby('id') %}{{ id }}{{ group | length }}B{% endfor %}",
        ],
    ),
];

fn expand(rng: &mut Rng, production: &str, depth: usize, template: &mut String) {
    let mut is_quoted = false;
    for character in production.chars() {
        is_quoted ^= character == '\'';
        match GRAMMAR.iter().find(|rule| rule.0 == character && !is_quoted) {
            Some((_, terminal_count, productions)) => {
                let choice =
                    rng.usize(..if depth == 0 { *terminal_count } else { productions.len() });
                expand(rng, productions[choice], depth.saturating_sub(1), template);
            }
            None => template.push(character),
        }
    }
}

pub(super) fn template(rng: &mut Rng) -> String {
    let mut template = "{% set v = 1 %}{% set s = namespace(k=0) %}\
        {% macro m(a='d', b=2) %}<{{ a }}{{ b }}{{ caller() if caller }}>{% endmacro %}"
        .to_owned();
    expand(rng, "BBB", 4, &mut template);
    template
}
