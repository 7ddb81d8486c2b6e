fn main() {
    mist_build::generate();
}
