//! The command line against the library under it.

use crate::job::Job;
use cp_coulomb::{FactorFile, Method, Request, System, SystemOptions, TensorName};

#[test]
fn every_method_gives_the_factors_that_the_library_gives() {
    let methods = ["cp4", "thc", "ps", "rcp3", "optimal-cp3", "truncation", "cp4-dense"];
    let job = Job::water(&format!("[[factorize]]\ntensor = 'vvvo'\nranks = 20\nseed = 3\nmethod = {methods:?}"));
    let (results, options) = (job.results(), SystemOptions::default().with_basis("cc-pVDZ"));
    let system = System::from_file(job.path("m.xyz"), &options).unwrap();
    for (method, record) in methods.iter().zip(results["factorizations"].as_array().unwrap()) {
        let request = Request::new(method.parse::<Method>().unwrap()).with_rank(20.into()).with_seed(3);
        system.factorize(TensorName::VVVO, &request, &mut ()).unwrap().save(job.path("ours.h5")).unwrap();
        let [ours, theirs] = ["ours.h5".into(), format!("out/{}", record["file"].as_str().unwrap())]
            .map(|name: String| FactorFile::read(&job.path(&name), 1 << 28).unwrap());
        assert!(ours.factors.expansion().to_dense() == theirs.factors.expansion().to_dense(), "{method}");
        assert_eq!(ours.arrays, theirs.arrays);
    }
}
