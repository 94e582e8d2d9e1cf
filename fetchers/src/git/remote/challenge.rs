//! What a server says about how to sign in, and the forms in which a token is offered to it.

use larder_core::{Login, Secret};

use crate::http::HostCredential;

/// The `WWW-Authenticate` headers of a reply.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Challenge(pub Vec<String>);

impl Challenge {
    fn offers(&self, scheme: &str) -> bool {
        let parts = self.0.iter().flat_map(|header| header.split(','));
        let mut names = parts.filter_map(|part| part.split_whitespace().next());
        names.any(|name| name.eq_ignore_ascii_case(scheme))
    }

    /// Whether a user name and a password may be sent as they are.
    pub fn takes_basic(&self) -> bool {
        self.0.is_empty() || self.offers("Basic")
    }

    /// A scheme that git prefers to Basic, and that larder's client does not implement.
    pub fn stronger_scheme(&self) -> Option<&'static str> {
        ["Negotiate", "Digest", "NTLM"].into_iter().find(|scheme| self.offers(scheme))
    }

    /// The form to try after the server has refused [`TokenForm::first_login`].
    pub fn other_token_form(&self) -> TokenForm {
        let text = self.0.concat().to_lowercase();
        if text.contains("realm=\"bitbucket.org") {
            TokenForm::PasswordOf("x-token-auth")
        } else if text.contains("realm=\"gitlab") {
            TokenForm::PasswordOf("oauth2")
        } else {
            TokenForm::Bearer
        }
    }
}

/// How a token without a user name is sent to a git host.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TokenForm {
    /// As the password of this user.
    PasswordOf(&'static str),
    Bearer,
}

impl TokenForm {
    /// The login that is tried first. `user` is the name in the URL.
    ///
    /// GitHub and GitLab refuse a bearer token for git. GitHub documents the name `x-access-token`,
    /// and GitLab, Azure DevOps and Gitea take a personal token with any name.
    pub(crate) fn first_login(credential: &HostCredential, user: Option<Secret>) -> Login {
        match credential {
            HostCredential::Login(login) => login.clone(),
            HostCredential::Token(token) => Login {
                username: user.unwrap_or_else(|| Secret::new("x-access-token")),
                password: token.clone(),
            },
        }
    }

    pub fn login(self, token: &Secret) -> Option<Login> {
        let Self::PasswordOf(user) = self else { return None };
        Some(Login { username: Secret::new(user), password: token.clone() })
    }
}
