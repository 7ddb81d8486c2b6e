pub enum Error {
<$variant : join()$>}

pub fn message(error: Error) -> &'static str {
    match error {
<$arm : join()$>    }
}
