// Makes keys and RFC 9246 tokens with Node's own cryptography, so that the product is checked against other code.
//   node sign.mjs keys PREFIX          prints a JWK Set with private keys: PREFIXhs, PREFIXes and PREFIXenc
//   node sign.mjs FILE KID CLAIMS...   prints a token for each. `cdniip` is encrypted, and `url` becomes a hash.
//   node sign.mjs verify FILE TOKEN    prints its header and claims as one object, if a key there has signed it
import crypto from "node:crypto";
import { readFileSync } from "node:fs";

const encode = (bytes) => Buffer.from(bytes).toString("base64url");
const secretOf = (key) => Buffer.from(key.k, "base64url");

function makeKeys(prefix) {
  const { privateKey } = crypto.generateKeyPairSync("ec", { namedCurve: "P-256" });
  return [
    { kty: "oct", alg: "HS256", kid: `${prefix}hs`, k: encode(crypto.randomBytes(32)) },
    { ...privateKey.export({ format: "jwk" }), alg: "ES256", kid: `${prefix}es` },
    { kty: "oct", alg: "A128GCM", use: "enc", kid: `${prefix}enc`, k: encode(crypto.randomBytes(16)) },
  ];
}

function encrypt(key, text) {
  const header = encode(JSON.stringify({ alg: "dir", enc: key.alg, kid: key.kid }));
  const nonce = crypto.randomBytes(12);
  const cipher = crypto.createCipheriv("aes-128-gcm", secretOf(key), nonce).setAAD(Buffer.from(header));
  const sealed = Buffer.concat([cipher.update(text), cipher.final()]);
  return [header, "", ...[nonce, sealed, cipher.getAuthTag()].map(encode)].join(".");
}

function sign(keys, kid, { url, alg, ...claims }) {
  const key = keys.find((each) => each.kid === kid);
  if (url) claims.cdniuc = `hash:sha-256;${crypto.createHash("sha256").update(url).digest("base64url")}`;
  claims.cdniip &&= encrypt(
    keys.find((each) => each.use === "enc"),
    claims.cdniip,
  );
  const text = [{ alg: alg ?? key.alg, kid }, claims].map((part) => encode(JSON.stringify(part))).join(".");
  const signature =
    key.kty === "EC"
      ? crypto.sign("sha256", Buffer.from(text), { key, format: "jwk", dsaEncoding: "ieee-p1363" })
      : crypto.createHmac("sha256", secretOf(key)).update(text).digest();
  return `${text}.${encode(signature)}`;
}

function verify(keys, token) {
  const [header, claims, signature] = token.split(".").map((part) => Buffer.from(part, "base64url"));
  const text = Buffer.from(token.slice(0, token.lastIndexOf(".")));
  const key = keys.find((each) => each.kid === JSON.parse(header).kid);
  const isSigned =
    key.kty === "EC"
      ? crypto.verify("sha256", text, { key, format: "jwk", dsaEncoding: "ieee-p1363" }, signature)
      : crypto.createHmac("sha256", secretOf(key)).update(text).digest().equals(signature);
  return isSigned && { ...JSON.parse(header), ...JSON.parse(claims) };
}

const [file, name, ...claims] = process.argv.slice(2);
if (file === "keys") console.log(JSON.stringify({ keys: makeKeys(name) }));
if (file === "verify") console.log(JSON.stringify(verify(JSON.parse(readFileSync(name)).keys, claims.pop())));
for (const each of claims) console.log(sign(JSON.parse(readFileSync(file)).keys, name, JSON.parse(each)));
