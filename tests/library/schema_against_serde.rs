//! Compares schemas with serde: for random schemas and records, mist accepts what serde accepts,
//! with the same values.
//!
//! It also refuses what serde refuses. So the records avoid what a schema converts by design, such
//! as a number in a string. They have no empty strings either, which a schema takes as absent.

use fastrand::Rng;
use mist_build::Renderer;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use std::fmt::Debug;

const CASES: u64 = 600;

/// How a struct holds a field whose values have the type `T`.
#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// `T`
    Required,
    /// `Option<T>`
    Optional,
    /// `#[serde(default)] T`
    Defaulted,
    /// `Vec<T>`
    List,
    /// `Option<Vec<T>>`
    OptionalList,
}

#[derive(Deserialize)]
struct Struct<T> {
    field: T,
}

#[derive(Deserialize)]
struct StructWithDefault<T: Default> {
    #[serde(default)]
    field: T,
}

/// Has serde read `value`, or a missing field if it is `None`. Returns the result as `Debug` prints
/// it, or `None` if serde refuses it.
fn deserialize<T: DeserializeOwned + Default + Debug>(
    shape: Shape,
    value: Option<&str>,
) -> Option<String> {
    fn read<F: DeserializeOwned + Debug>(object: &str) -> Option<String> {
        serde_json::from_str::<Struct<F>>(object).ok().map(|read| format!("{:?}", read.field))
    }
    let object = value.map_or("{}".to_owned(), |value| format!(r#"{{"field": {value}}}"#));
    match shape {
        Shape::Required => read::<T>(&object),
        Shape::Optional => read::<Option<T>>(&object),
        Shape::List => read::<Vec<T>>(&object),
        Shape::OptionalList => read::<Option<Vec<T>>>(&object),
        Shape::Defaulted => serde_json::from_str::<StructWithDefault<T>>(&object)
            .ok()
            .map(|read| format!("{:?}", read.field)),
    }
}

/// A type of schemas, and the Rust type that it stands for.
#[derive(Clone, Copy)]
struct Type {
    name: &'static str,
    deserialize: fn(Shape, Option<&str>) -> Option<String>,
    /// Returns the JSON of a value that the type accepts, or narrowly refuses.
    random_value: fn(&mut Rng) -> String,
}

macro_rules! integer {
    ($type:ty) => {
        Type {
            name: stringify!($type),
            deserialize: deserialize::<$type>,
            random_value: |rng| match rng.u8(..20) {
                0 | 1 => <$type>::MIN.to_string(),
                2 | 3 => <$type>::MAX.to_string(),
                4 => next_away_from_zero(&<$type>::MAX.to_string()),
                5 if <$type>::MIN == 0 => "-1".to_owned(),
                5 => next_away_from_zero(&<$type>::MIN.to_string()),
                6 => format!("{}.5", rng.u8(..100)),
                _ => (rng.u128(..) as $type >> rng.u32(..<$type>::BITS)).to_string(),
            },
        }
    };
}

/// Adds one to the last digit of a type's limit, which is never 9.
fn next_away_from_zero(limit: &str) -> String {
    let (rest, last) = limit.split_at(limit.len() - 1);
    format!("{rest}{}", last.parse::<u8>().unwrap() + 1)
}

fn random_float(rng: &mut Rng) -> String {
    match rng.u8(..3) {
        0 => rng.i16(..).to_string(),
        1 => format!("{}.{}", rng.i16(..), rng.u8(..100)),
        _ => format!("{}e{}", rng.i8(1..), rng.i8(-20..20)),
    }
}

fn random_string(length: usize, rng: &mut Rng) -> String {
    let characters = ['a', 'Z', '0', '7', ' ', '"', '\\', '\n', '<', 'é', '漢', '🦀'];
    let text: String = (0..length).map(|_| rng.choice(characters).unwrap()).collect();
    json!(text).to_string()
}

const TYPES: [Type; 15] = [
    integer!(u8),
    integer!(u16),
    integer!(u32),
    integer!(u64),
    integer!(u128),
    integer!(i8),
    integer!(i16),
    integer!(i32),
    integer!(i64),
    integer!(i128),
    Type { name: "f32", deserialize: deserialize::<f32>, random_value: random_float },
    Type { name: "f64", deserialize: deserialize::<f64>, random_value: random_float },
    Type {
        name: "bool",
        deserialize: deserialize::<bool>,
        random_value: |rng| if rng.u8(..10) == 0 { "2".to_owned() } else { rng.bool().to_string() },
    },
    Type {
        name: "char",
        deserialize: deserialize::<char>,
        random_value: |rng| random_string(if rng.u8(..10) == 0 { 2 } else { 1 }, rng),
    },
    Type {
        name: "string",
        deserialize: deserialize::<String>,
        random_value: |rng| random_string(rng.usize(1..6), rng),
    },
];

/// A field of a schema, and its JSON in the record, or `None` if the record lacks it.
struct Field {
    item_type: Type,
    shape: Shape,
    value: Option<String>,
}

impl Field {
    fn random(rng: &mut Rng) -> Field {
        use Shape::*;
        let item_type = rng.choice(TYPES).unwrap();
        let shape = match rng.choice([Required, Optional, Defaulted, List, OptionalList]).unwrap() {
            // The default string is empty, and so absent.
            Defaulted if item_type.name == "string" => Required,
            shape => shape,
        };
        let item = item_type.random_value;
        let list = |rng: &mut Rng| {
            let items: Vec<String> = (0..rng.u8(..4)).map(|_| item(rng)).collect();
            format!("[{}]", items.join(", "))
        };
        let is_list = matches!(shape, List | OptionalList);
        let value = match rng.u8(..30) {
            0..=3 => None,
            // A schema gives null the default, which serde does not.
            4 | 5 => (shape != Defaulted).then(|| "null".to_owned()),
            6 => Some(rng.choice([r#""lots""#, "{}", "[null]", "[[1]]"]).unwrap().to_owned()),
            7 => Some(if is_list { item(rng) } else { list(rng) }),
            _ => Some(if is_list { list(rng) } else { item(rng) }),
        };
        Field { item_type, shape, value }
    }

    /// Returns the field's entry in a schema.
    fn declaration(&self) -> Value {
        let name = self.item_type.name;
        match (self.shape, name) {
            (Shape::Required, _) => json!(name),
            (Shape::Optional, _) => json!(format!("{name}?")),
            (Shape::List, _) => json!(format!("[{name}]")),
            (Shape::OptionalList, _) => json!(format!("[{name}]?")),
            (Shape::Defaulted, "bool") => json!({"type": name, "default": false}),
            (Shape::Defaulted, "char") => json!({"type": name, "default": "\0"}),
            (Shape::Defaulted, _) => json!({"type": name, "default": 0}),
        }
    }
}

/// Has mist read a record with `fields`, and returns the converted values as `Debug` prints them.
fn read_with_mist(fields: &[Field]) -> Result<Vec<String>, String> {
    let mut members = Vec::new();
    let mut schema = json!({"deny-unknown-fields": true});
    let mut template = String::new();
    for (index, field) in fields.iter().enumerate() {
        members.extend(field.value.as_ref().map(|value| format!(r#""f{index}": {value}"#)));
        schema["fields"][format!("f{index}")] = field.declaration();
        template += &format!("{{{{ rows[0].f{index} | default(none) | tojson }}}}\n");
    }
    let data = format!("[{{{}}}]", members.join(", "));
    let renderer = Renderer::new()
        .file("main.jinja", template)
        .data("rows.json", &*data)
        .setting("schema", &json!({"rows": schema}));
    let rendered = renderer.render("main").map_err(|error| error.to_string())?;
    let read_back = |(field, line): (&Field, &str)| {
        (field.item_type.deserialize)(field.shape, Some(line))
            .unwrap_or_else(|| format!("{line}, which is not {}", field.declaration()))
    };
    Ok(fields.iter().zip(rendered.text().lines()).map(read_back).collect())
}

#[test]
fn a_schema_accepts_what_serde_accepts_with_the_same_values() {
    let mut accepted_count = 0;
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        let fields: Vec<Field> = (0..rng.u8(1..5)).map(|_| Field::random(&mut rng)).collect();
        let with_serde: Option<Vec<String>> = fields
            .iter()
            .map(|field| (field.item_type.deserialize)(field.shape, field.value.as_deref()))
            .collect();
        let with_mist = read_with_mist(&fields);
        let case: Vec<_> =
            fields.iter().map(|field| (field.declaration().to_string(), &field.value)).collect();
        assert_eq!(
            with_mist.as_ref().ok(),
            with_serde.as_ref(),
            "seed {seed}: {case:?}\n{with_mist:?}"
        );
        accepted_count += u64::from(with_serde.is_some());
    }
    assert!((CASES / 4..CASES * 3 / 4).contains(&accepted_count), "{accepted_count} accepted");
}
