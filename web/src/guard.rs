//! Access control: checks every request's `Host` and `Origin` headers and its access token.

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

use axum::extract::{Query, Request, State};
use axum::http::StatusCode;
use axum::http::header::{self, HeaderName, HeaderValue};
use axum::http::uri::Authority;
use axum::middleware::Next;
use axum::response::{IntoResponse, Redirect, Response};
use sha2::{Digest, Sha256};
use wavewalk_scene::Error;

use crate::error::{ApiError, ApiResult};
use crate::options::Options;

const MIN_TOKEN_LENGTH: usize = 8;
const COOKIE: &str = "wavewalk_token";
const CONTENT_SECURITY_POLICY: &str = "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'";

pub(crate) struct Guard {
    token: Option<String>,
    hosts: Vec<String>,
}

impl Guard {
    pub(crate) fn new(options: &Options) -> Result<Self, Error> {
        let is_allowed = |character: char| character.is_ascii_alphanumeric() || "-._~+/=".contains(character);
        match &options.token {
            None if !options.address.ip().is_loopback() || !options.hosts.is_empty() => Err(Error::Call(
                "beyond loopback, the server needs a token: give --token, or set WAVEWALK_TOKEN".into(),
            )),
            Some(token) if token.len() < MIN_TOKEN_LENGTH || !token.chars().all(is_allowed) => {
                Err(Error::Call(format!(
                    "a token needs {MIN_TOKEN_LENGTH} or more letters, digits or any of -._~+/="
                )))
            }
            token => Ok(Self { token: token.clone(), hosts: options.hosts.clone() }),
        }
    }

    /// Defence against DNS rebinding: another site can point its name at this server, so a name must be
    /// `localhost` or an allowed host. An IP address cannot be rebound.
    fn accepts_host(&self, host: &str) -> bool {
        let Ok(authority) = host.parse::<Authority>() else { return false };
        match authority.host().trim_matches(['[', ']']).parse::<IpAddr>() {
            _ if host.contains('@') => false,
            Ok(address) => address.is_loopback() || self.token.is_some(),
            Err(_) => self
                .hosts
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|name| name.eq_ignore_ascii_case(authority.host())),
        }
    }

    /// Defence against cross-site requests: the page must be this server's own. A proxy may rewrite `Host` or
    /// drop its port, so a page of an allowed host passes too, unless `Host` shows that its port is another.
    fn accepts_origin(&self, origin: &str, host: &str) -> bool {
        let page =
            origin.split_once("://").and_then(|(_scheme, authority)| authority.parse::<Authority>().ok());
        let Some((page, server)) = page.zip(host.parse::<Authority>().ok()) else { return false };
        let is_allowed = self.hosts.iter().any(|name| name.eq_ignore_ascii_case(page.host()));
        let is_rewritten = server.port().is_none() || !server.host().eq_ignore_ascii_case(page.host());
        page == server || (is_allowed && is_rewritten)
    }

    /// Checks a request's `Host`, `Origin` and access token. Returns the token if it came in the URL's query.
    fn authorise(&self, request: &Request) -> ApiResult<Option<&str>> {
        let header =
            |name: HeaderName| request.headers().get(name).map(|value| value.to_str().unwrap_or_default());
        let host = header(header::HOST).unwrap_or_default();
        if !self.accepts_host(host) {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                format!("this server is not {host:?}; start it with --allow-host if it should be"),
            ));
        }
        if header(header::ORIGIN).is_some_and(|origin| !self.accepts_origin(origin, host)) {
            return Err(ApiError::new(
                StatusCode::FORBIDDEN,
                "requests from the pages of other sites are refused; behind a proxy, give its name with --allow-host",
            ));
        }
        let Some(token) = &self.token else { return Ok(None) };
        // Defence against timing attacks: comparing digests reveals nothing about the token.
        let is_valid = |given: &str| Sha256::digest(given) == Sha256::digest(token);
        let bearer = header(header::AUTHORIZATION)
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        let cookies = header(header::COOKIE)
            .unwrap_or_default()
            .split(';')
            .filter_map(|cookie| cookie.trim().split_once('='))
            .filter(|(name, _)| *name == COOKIE);
        let query = Query::<HashMap<String, String>>::try_from_uri(request.uri()).unwrap_or_default();
        if query.get("token").is_some_and(|given| is_valid(&given.replace(' ', "+"))) {
            Ok(Some(token))
        } else if bearer.into_iter().chain(cookies).any(|(_, given)| is_valid(given)) {
            Ok(None)
        } else {
            Err(ApiError::new(
                StatusCode::UNAUTHORIZED,
                "this needs the server's token: send Authorization: Bearer TOKEN, or open /?token=TOKEN",
            ))
        }
    }
}

/// Middleware that rejects unauthorised requests, and adds security headers to every response.
pub(crate) async fn check(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let mut response = match guard.authorise(&request) {
        Err(error) => error.into_response(),
        // Move the token into a cookie, out of the address bar and the browser's history.
        Ok(Some(token)) if request.uri().path() == "/" => (
            [(header::SET_COOKIE, format!("{COOKIE}={token}; HttpOnly; SameSite=Lax; Path=/"))],
            Redirect::to("/"),
        )
            .into_response(),
        Ok(_) => next.run(request).await,
    };
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
        (header::REFERRER_POLICY, "same-origin"),
    ] {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
