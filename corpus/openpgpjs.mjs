// Makes the keys and signatures that GnuPG 2.2 cannot. Reads one JSON request from stdin.
import { json } from 'node:stream/consumers';
import * as openpgp from 'openpgp';

/**
 * @typedef {object} Request
 * @property {number} time seconds since 1970
 * @property {{name: string, email: string}} [user] makes a key for this user
 * @property {number} [version] of the new key
 * @property {object} [algorithm] of the new key, as options of generateKey
 * @property {string} [secret] signs with this armored key
 * @property {string} [data] what to sign, in base64
 * @property {keyof typeof openpgp.enums.hash} [digest]
 */

/**
 * @param {Request} request
 * @returns {Promise<{secret: string, certificate: string, fingerprint: string}>}
 */
async function generate({ time, user, version, algorithm }) {
  const { privateKey, publicKey } = await openpgp.generateKey({
    ...algorithm,
    userIDs: [user],
    subkeys: [],
    date: new Date(time * 1000),
    format: 'object',
    config: { v6Keys: version === 6 },
  });
  return {
    secret: privateKey.armor(),
    certificate: publicKey.armor(),
    fingerprint: publicKey.getFingerprint().toUpperCase(),
  };
}

/**
 * @param {Request} request
 * @returns {Promise<{signature: string}>} a detached signature in base64
 */
async function sign({ time, secret, data, digest }) {
  const hash = openpgp.enums.hash[digest];
  const binarySignature = await openpgp.sign({
    message: await openpgp.createMessage({ binary: Buffer.from(data, 'base64') }),
    signingKeys: await openpgp.readPrivateKey({ armoredKey: secret }),
    date: new Date(time * 1000),
    detached: true,
    format: 'binary',
    config: { preferredHashAlgorithm: hash },
  });
  // The library takes the digest as a preference only.
  const { packets } = await openpgp.readSignature({ binarySignature });
  if (packets[0].hashAlgorithm !== hash) {
    throw new Error(`the key does not sign with ${digest}`);
  }
  return { signature: Buffer.from(binarySignature).toString('base64') };
}

/** @type {Request} */
const request = await json(process.stdin);
console.log(JSON.stringify(await (request.user ? generate(request) : sign(request))));
