// Prints the Authorization field that the package aws4 makes for each request to S3.
//   node aws_sign.mjs ID SECRET SESSION_TOKEN REGION HOST [METHOD TARGET DATE RANGE]...
import aws4 from "aws4";

const [accessKeyId, secretAccessKey, sessionToken, region, host, ...rest] = process.argv.slice(2);
while (rest.length > 0) {
  const [method, path, date, range] = rest.splice(0, 4);
  const headers = { "X-Amz-Date": date, ...(range && { Range: range }) };
  const request = { service: "s3", region, host, method, path, headers };
  console.log(aws4.sign(request, { accessKeyId, secretAccessKey, sessionToken }).headers.Authorization);
}
