import { SignJWT } from 'jose';

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** An HS256 token with these claims. */
export const signToken = (claims, secret) =>
  new SignJWT(claims).setProtectedHeader({ alg: 'HS256' }).sign(Buffer.from(secret));
