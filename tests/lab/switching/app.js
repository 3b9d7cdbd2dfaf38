// app.js MIB: app.c for Node.js, with its memory in a thousand documents.
const crypto = require('crypto');

const size = Number(process.argv[2]) * 1024;
const documents = Array.from({ length: 1024 }, () => {
    const document = Buffer.alloc(size, 1), random = crypto.randomBytes(Math.ceil(size / 3));
    for (let at = 0; at < size; at += 1024)
        random.copy(document, at, Math.floor(at / 3), Math.floor(at / 3) + 340);
    return document;
});
const checksum = () => documents.reduce((hash, each) => hash.update(each), crypto.createHash('md5')).digest('hex');
const expected = checksum();
let total = 0;

console.log('ok');
process.stdin.on('data', (data) => {
    const command = data.toString();
    for (let i = 0; i < documents.length; i += command === 'r' ? 4 : 200)
        for (let at = 0; at < size; at += 4096)
            total += documents[i][at];
    console.log(command === 'c' && checksum() !== expected ? 'corrupt' : 'ok');
});
