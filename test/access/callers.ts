import { SignJWT } from 'jose';

const secret = 'a-secret-of-at-least-thirty-two-bytes';

export const AUTH = { adminSecret: secret, jwt: { secret } };

const withToken = (gateway, token) => {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  return {
    headers,
    request: (query, variables?) => gateway.request(query, variables, headers),
    data: (query, variables?) => gateway.data(query, variables, headers),
  };
};

export const asAdmin = (gateway) => withToken(gateway, secret);

/** A client whose token has these claims. */
export const as = async (gateway, claims) =>
  withToken(gateway, await new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret)));
