fn main() {
    let data: toml::Table = std::fs::read_to_string("errors.toml").unwrap().parse().unwrap();
    let template = std::fs::read_to_string("errors.txt").unwrap();
    let context = tera::Context::from_serialize(&data).unwrap();
    let text = tera::Tera::one_off(&template, &context, false).unwrap();
    std::fs::write(std::env::var("OUT_DIR").unwrap() + "/errors.rs", text).unwrap();
}
