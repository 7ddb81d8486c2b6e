//! Reading the declarations of Rust, C and C++ source as data.

#![cfg(all(feature = "rust-source", feature = "cpp-source", feature = "cpp2any"))]

use crate::limits::{assert_exceeds_limit, nested};
use crate::support::error;
use mist_build::Renderer;

const SUMMARY: &str = r#"{{{ ENUM* {+}
enum $NAME${HELP+ "$HELP"}:{{{ ENTRY* ${NAME+ }$NAME${VALUE+=$VALUE}${HELP+ "$HELP"}${FIELD+(..)}$,}}}
}}}
{{{ CLASS* {+}
class $NAME${BASE+ : $BASE}${HELP+ "$HELP"}{{{ ENUM* ${NAME+ }enum $NAME}}}{{{ CONSTRUCTOR* ${NAME+ }new}}}
{{{ FIELD*
  $NAME: $TYPE${HELP+ "$HELP"}
}}}
{{{ METHOD*
  $NAME({{{ PARAMS* {+; } $NAME: $TYPE [$INOUT]}}})${HELP+ "$HELP"}
}}}
}}}
{{{ FUNCTION*
$NAME({{{ PARAM* {+; } $NAME: $TYPE [$INOUT]}}})${ISVOID! -> $RETTYPE}
}}}
"#;

fn summary_renderer(name: &str, source: &str) -> Renderer {
    Renderer::new().file("main.c2a", SUMMARY).data(name, source)
}

/// Returns the summary of the declarations in `source`, and the lines that got a warning.
fn summary(name: &str, source: &str) -> (String, Vec<usize>) {
    let rendered = summary_renderer(name, source).render("main").unwrap();
    let mut lines: Vec<usize> =
        rendered.warnings().iter().map(|warning| warning.location().unwrap().line()).collect();
    lines.sort();
    (rendered.text().to_owned(), lines)
}

#[test]
fn rust_declarations_are_read() {
    let source = r#"#![allow(unused)]
        bitflags! { pub struct Flags: u8 {} }
        macro_rules! quiet { () => {} }
        /** First.
         * Second. */
        #[repr(u8)]
        pub enum E<T> { /** Zero. */ A = 1 <<  2, B(T), C { x: u8 } }
        impl<'a, T> inner::S<'a, T> {
            /// Does.
            pub async fn r#do(&mut self, mut a: &'a mut [u8; 4], (b, _): (T,), p: *mut T) -> Option< Self > { not rust }
            pub(crate) fn hidden() {}
        }
        impl Drop for inner::S { fn drop(&mut self) {} }
        pub mod inner {
            pub struct S<'a, T>(pub &'a T, u8) where T: Copy;
        }
        mod private {
            pub struct S;
            impl S { pub fn other() {} }
            pub struct Shown { pub f: Box<dyn for<'b> Fn(&'b str,) -> u8 + Send + 'static> }
        }
        pub use private::Shown;
        #[cfg(test)] pub mod tests { pub fn t() {} }
        unsafe extern "C" { pub fn c(n: ::core::ffi::c_int, ...) -> !; }
        pub fn f(m: HashMap<
            K, // why
            <T as Tr>::V,
        >) -> impl Iterator<Item=u8> {}
    "#;
    let expected = r#"enum E "First.
Second.": A=1 << 2 "Zero.", B(..), C(..)
class S
  0: &'a T
  do(a: &'a mut [u8; 4] [in, out]; (b, _): (T,) [in]; p: *mut T [in, out]; retval: Option<Self> [out, retval]) "Does."
class Shown
  f: Box<dyn for<'b> Fn(&'b str) -> u8 + Send + 'static>
c(n: ::core::ffi::c_int [in]; : ... [in])
f(m: HashMap<K, <T as Tr>::V> [in]) -> impl Iterator<Item = u8>
"#;
    assert_eq!(summary("api.rs", source), (expected.to_owned(), vec![2]));
}

#[test]
fn c_declarations_are_read() {
    let source = r#"/** About the file. */
        #ifndef A_H
        #define DECOR __attribute__((cold))
        #ifdef __cplusplus
        extern "C" {
        #endif
        typedef enum { MODE_EXPORT = 1 << 2, ///< Out.
            /** In. */ MODE_IN,
        #if 0
            GONE,
        #endif
        } mode;
        typedef struct tag { int x, *y; char s[4]; void (*cb)(int); union { float u; }; } point, *ref;
        struct forward;
        DECOR int add(int, int b = 1);
        int add(int a, int b) { return a + b; }
        MYLIB HRESULT WINAPI Open(HANDLE h, DWORD *out, const char **v, char *const *w, int a[], void (*f)(int));
        JSON_PUBLIC(json *) parse(const char *__restrict text, ...) __THROW __nonnull((1));
        extern int ZEXPORT pack OF((void));
        DECLARE_THING(thing);
        int broken(int a b c %);
        int WRAP(name)(int);
        #ifdef __cplusplus
        }
        #endif
        #endif
    "#;
    let expected = r#"enum mode: MODE_EXPORT=1 << 2 "Out.", MODE_IN "In."
class point
  x: int
  y: int *
  s: char[4]
  cb: void (*)(int)
  u: float
add(: int [in]; b: int [in]) -> int
Open(h: HANDLE [in]; out: DWORD * [in, out]; v: const char ** [in, out]; w: char *const * [in]; a: int[] [in, out]; f: void (*)(int) [in]) -> HRESULT
parse(text: const char * [in]; : ... [in]) -> json *
pack() -> int
"#;
    assert_eq!(summary("api.h", source), (expected.to_owned(), vec![20, 21, 22]));
}

#[test]
fn cpp_declarations_are_read() {
    let source = r#"namespace a::b {
        namespace { void hidden(); }
        /// A widget.
        template <typename T, int N = 3>
        class GUI_EXPORT Widget final : public ns::Base<T>, Other {
            Q_OBJECT
            int secret;
        public:
            enum class Kind : char { A };
            explicit Widget(const std::string& s = "x,y") : secret(1) {}
            Widget(const Widget&) = delete;
            virtual ~Widget();
            [[nodiscard]] virtual std::map<int,T*> all(std::vector<const T*>& out, T const& in, T&& moved) const = 0;
            /// Makes one.
            template <class U> static auto make(U) -> std::unique_ptr<U>;
            DWORD flags = 0; //!< Bits.
            static int count;
        protected:
            void inner();
        };
        void Widget::inner() {}
        }
    "#;
    let expected = r#"class Widget : ns::Base<T> "A widget." enum Kind new
  flags: DWORD "Bits."
  all(out: std::vector<const T *> & [in, out]; in: T const & [in]; moved: T && [in]; retval: std::map<int, T *> [out, retval])
  make(: U [in]; retval: std::unique_ptr<U> [out, retval]) "Makes one."
"#;
    assert_eq!(summary("api.hpp", source), (expected.to_owned(), vec![]));
}

#[test]
fn bad_or_deep_source_is_an_error() {
    assert_eq!(error(&summary_renderer("a.rs", "\npub struct S { a }")), "a.rs:2:18: expected `:`");
    assert!(error(&summary_renderer("a.rs", "\n\npub fn f( {}")).starts_with("a.rs:3:"));
    summary_renderer("a.rs", &nested("pub mod a {", "", "}", 199)).render("main").unwrap();
    for opening in
        ["(", "-", "1+", "return ", "|a, b| ", "move |a, b| ", "if a {} else ", "V::<A, "]
    {
        let closing = if opening == "(" { ")" } else { "" };
        assert_exceeds_limit(
            &summary_renderer(
                "a.rs",
                &format!("const A: u8 = {};", nested(opening, "1", closing, 5000)),
            ),
            "nesting",
        );
    }
    assert_exceeds_limit(
        &summary_renderer("a.h", &nested("namespace a {", "", "}", 5000)),
        "nesting",
    );
    assert_exceeds_limit(&summary_renderer("a.h", &"#if A\n".repeat(5000)), "nesting");
}
