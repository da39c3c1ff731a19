import { bearer, signToken } from '../support/index.ts';

const secret = 'a-secret-of-at-least-thirty-two-bytes';

export const AUTH = { adminSecret: secret, jwt: { secret } };

const withToken = (gateway, token) => {
  const headers = token ? bearer(token) : {};
  return {
    headers,
    request: (query, variables?) => gateway.request(query, variables, headers),
    data: (query, variables?) => gateway.data(query, variables, headers),
  };
};

export const asAdmin = (gateway) => withToken(gateway, secret);

/** A client whose token has these claims. */
export const as = async (gateway, claims) => withToken(gateway, await signToken(claims, secret));
