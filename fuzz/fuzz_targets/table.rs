#![no_main]

mod harness;

// Each bit of the input's first byte enables one option of the CSV reader.
libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, content @ ..] = bytes else { return };
    let keys = [
        ("delimiter", serde_json::json!(if choice & 128 == 0 { "§" } else { "whitespace" })),
        ("columns", serde_json::json!(["a", "b", "c..."])),
        ("comment", serde_json::json!(["#", "§§"])),
        ("trailing-comments", serde_json::json!(choice & 4 != 0)),
        ("skip", serde_json::json!(1)),
        ("trim", serde_json::json!(true)),
        ("quotes", serde_json::json!(false)),
    ];
    let mut entry = serde_json::json!({"path": "d.tsv"});
    for (bit, (key, value)) in keys.into_iter().enumerate() {
        if choice >> bit & 1 == 1 {
            entry[key] = value;
        }
    }
    harness::data_with_options("d.tsv", &entry, content);
});
