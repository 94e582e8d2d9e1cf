//! What `ship_installed.cmake` says about an installation.

use std::path::PathBuf;

use larder_core::Result;

use super::fields::Fields;
use crate::cmake::text;

pub(crate) struct Shipment {
    /// What was installed, as the manifest spells it: without `DESTDIR`.
    pub files: Vec<PathBuf>,
    pub prefix: PathBuf,
    /// The one component that was installed, or else empty.
    pub component: String,
    pub project: String,
    /// `CMAKE_INSTALL_LIBDIR`, if the project has it.
    pub libdir: Option<PathBuf>,
    /// `LARDER_SHIP_DESTINATION`.
    pub destination: Option<PathBuf>,
    /// `LARDER_SHIP_LIBRARIES`.
    pub extras: Vec<String>,
    /// `LARDER_SHIP`.
    pub copies: bool,
    /// The store's directories that hold shared libraries for this build.
    pub directories: Vec<PathBuf>,
    /// The program that strips the copies, if they are to be stripped.
    pub strip: Option<PathBuf>,
    /// `CMAKE_INSTALL_MESSAGE`.
    pub messages: String,
}

impl Shipment {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields::decode(bytes)?;
        let shipment = Self {
            files: list(&mut fields, "files")?,
            prefix: fields.path("prefix")?,
            component: fields.text("component")?,
            project: fields.text("project")?,
            libdir: path_if_set(&mut fields, "libdir")?,
            destination: path_if_set(&mut fields, "destination")?,
            extras: list(&mut fields, "extras")?,
            copies: fields.flag("copies")?,
            directories: list(&mut fields, "directories")?,
            strip: path_if_set(&mut fields, "strip")?,
            messages: fields.text("messages")?,
        };
        fields.finish().map(|()| shipment)
    }
}

fn list<T: From<String>>(fields: &mut Fields, key: &str) -> Result<Vec<T>> {
    let items = text::split_list(&fields.text(key)?);
    Ok(items.into_iter().filter(|item| !item.is_empty()).map(T::from).collect())
}

fn path_if_set(fields: &mut Fields, key: &str) -> Result<Option<PathBuf>> {
    let text = fields.text(key)?;
    Ok((!text.is_empty() && !text.ends_with("-NOTFOUND")).then(|| text.into()))
}
