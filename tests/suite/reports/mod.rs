//! What is made from a lock: graphs, licences, bills of materials, audits and exports.

mod audit;
mod declarations;
mod graph;
mod licenses;
mod locks;
mod manual;
mod osv;
mod outdated;
mod readers;
mod sbom;
