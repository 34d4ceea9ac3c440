//! From an XYZ file to a saved factor file. Run it in the root of the repository.

use cp_coulomb::{Error, Method, Request, System, SystemOptions};
fn main() -> Result<(), Error> {
    let system = System::from_file("inputs/geometries/water.xyz", &SystemOptions::default().with_basis("cc-pVDZ"))?;
    let request = Request::new(Method::Thc).with_rank("2X".parse()?);
    system.factorize("vvvo".parse()?, &request, &mut ())?.save("water.h5")
}
