#![no_main]

mod harness;

// The input is a schema as one line of JSON, and then the CSV file that it describes.
libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some((schema, rows)) = text.split_once('\n') else { return };
    let Ok(schema) = serde_json::from_str(schema) else { return };
    harness::data_with_schema(&schema, rows.as_bytes());
});
