//! A declaration among macros and conditional compilation is read correctly, or gets a warning.
#![cfg(all(feature = "jinja", feature = "cpp-source", feature = "rust-source"))]

use mist_build::Renderer;

const SUMMARY: &str = "\
{% for c in class %}{{ c.name }}({{ c.field | apply('it.name ~ \":\" ~ it.type') | join(',') }})\
{{ c.method | map(attribute='name') | join(',') }};{% endfor %}\
{% for e in enum %}{{ e.name }}[{{ e.entry | map(attribute='name') | join(',') }}];{% endfor %}\
{% for f in function %}{{ f.name }}:{{ f.rettype }};{% endfor %}";

#[track_caller]
fn check(file: &str, cases: &[(&str, &str, &[usize])]) {
    for (source, expected, lines) in cases {
        let rendered =
            Renderer::new().file("main.jinja", SUMMARY).data(file, source).render("main").unwrap();
        let warned: Vec<usize> =
            rendered.warnings().iter().map(|w| w.location().unwrap().line()).collect();
        assert_eq!((rendered.text(), &warned[..]), (*expected, *lines), "{source}");
    }
}

#[test]
fn a_type_is_distinguished_from_the_macros_around_it() {
    check(
        "a.h",
        &[
            (
                "HRESULT WINAPI open(); GFX_EXPORT GFX_MODE GFX_CDECL mode();",
                "open:HRESULT;mode:GFX_MODE;",
                &[],
            ),
            (
                "DLL_HANDLE load(); OLD_DEPRECATEDIN_2 CTX *make();",
                "load:DLL_HANDLE;make:CTX *;",
                &[],
            ),
            ("ONE TWO which();", "which:TWO;", &[1]),
            ("int __NOTHROW(size(int a)) { return a; }", "size:int;", &[]),
            (
                "struct s { int (GFX_ENTRY *f)(int); WORD w ALIGNED; unsigned __int8 b; };",
                "s(f:int (*)(int),w:WORD,b:unsigned __int8);",
                &[],
            ),
            ("typedef struct { int a; } __packed t; class Box SEALED { };", "t(a:int);Box();", &[]),
            ("enum e { A OLD_DEPRECATED, B UNAVAILABLE(\"x\") = 2, C };", "e[A,B,C];", &[]),
        ],
    );
}

#[test]
fn what_a_macro_hides_gets_a_warning() {
    check(
        "a.h",
        &[
            ("struct s {\nHEADER\nint a;\nTAIL;\n#include \"more\"\n};", "s(a:int);", &[5, 2, 4]),
            ("enum e {\nA,\nITEMS(ENTRY)\nZ };", "e[A,Z];", &[3]),
            ("#define ALL X(a) X(b)\nenum e { ALL };", "e[];", &[2]),
            ("int f();\nint NAMED(g)(int);\nstruct NAMED(s) { int a; };", "f:int;", &[3, 2]),
            ("GFX_EXPORT(int, g, (void))\nint f();", "f:int;", &[1]),
        ],
    );
}

#[test]
fn methods_go_to_the_types_that_they_fit() {
    let same_name_twice =
        "#[cfg(feature = \"a\")] pub struct S; #[cfg(feature = \"b\")] pub struct S;
        impl S { pub fn both() {} #[cfg(feature = \"b\")] pub fn second() {} }";
    check(
        "a.rs",
        &[
            (same_name_twice, "S()both;S()both,second;", &[]),
            ("pub struct S; type A = S; use A as B; impl B { pub fn f() {} }", "S()f;", &[]),
            (
                "type A = B; type B = A;\nimpl A { pub fn f() {} }\nimpl Far { pub fn g() {} }",
                "",
                &[2, 3],
            ),
            ("pub struct S(#[cfg(all(test, unix))] pub u8, pub u16);", "S(0:u16);", &[]),
            (
                "mod a { pub mod b { pub fn f() {} pub fn g() {} } } pub use a::b::f as h;",
                "f:;",
                &[],
            ),
        ],
    );
}
