% The SINRs are recomputed from H and r.W. N, L, K and the samples differ, so that no two axes can be swapped.
randn('state', 1);
gaussian = @(varargin) complex(randn(varargin{:}), randn(varargin{:}));
N = 2; L = 3; K = 4; samples = 5;
H = gaussian(L * N, K, samples);
groups = [7, 2, 7, 2];
beam = [2, 1, 2, 1];
noise = 0.1 + abs(randn(K, samples));
serving = logical([1, 1, 0; 0, 1, 1]);
cancelled = false(K, 2);
cancelled(1, 1) = true;
C = zeros(N, N, L, K);
for link = 1:L * K
    root = 0.2 * gaussian(N, N);
    C(:, :, link) = root * root';
end

r = cfsea_solve(H, 'aps', L, 'noise_power', noise, 'groups', groups, 'max_power', [1, 2, 3], 'weights', 1:K, ...
                'serving', serving, 'cancelled', cancelled, 'error_covariance', C, 'effort', 1, 'seed', []);
assert(size(r.W), [L * N, 2, samples]);
assert(r.group_labels, [2, 7]);
for s = 1:samples
    W = r.W(:, :, s);
    for k = 1:K
        heard = abs(H(:, k, s)' * W) .^ 2;
        disturbs = (1:2) ~= beam(k) & ~cancelled(k, :);
        leak = real(trace(W' * blkdiag(C(:, :, 1, k), C(:, :, 2, k), C(:, :, 3, k)) * W));
        assert(r.snr(k, s), heard(beam(k)) / (sum(heard(disturbs)) + leak + noise(k, s)), -1e-9);
    end
    assert(r.objective(s), min(r.snr(:, s).' ./ (1:K)), -1e-9);
    assert(r.ap_power(:, s).', sum(reshape(sum(abs(W) .^ 2, 2), N, L)), -1e-9);
    assert(max(r.ap_power(:, s).' ./ [1, 2, 3]), 1, 1e-9);
    assert(all(W(~kron(serving.', ones(N, 1))) == 0));
end

% One user and one sample: H and the covariances have lost their trailing axes.
h = H(:, 1, 1);
r = cfsea_solve(h, 'aps', L, 'noise_power_dbm', 30, 'error_covariance', C(:, :, :, 1), 'problem', 'sum_rate', ...
                'command', getenv('PROGRAM'));
assert(size(r.W), [L * N, 1]);
leak = real(r.W' * blkdiag(C(:, :, 1, 1), C(:, :, 2, 1), C(:, :, 3, 1)) * r.W);
assert(r.objective, log2(1 + abs(h' * r.W) ^ 2 / (leak + 1)), -1e-9);

% Variances, and a cap for each antenna.
variances = 0.01 * reshape(1:L * K, L, K);
caps = [0.001; 5; 5; 5; 5; 5];
r = cfsea_solve(H(:, :, 1), 'aps', L, 'noise_power', 1, 'problem', 'sum_power', 'snr_target_db', 3, ...
                'power_cap', caps, 'error_covariance', variances);
assert(min(abs(H(:, :, 1)' * r.W) .^ 2 ./ (variances.' * r.ap_power + 1)), 10 ^ 0.3, -1e-9);
assert(max(abs(r.W) .^ 2 ./ caps), 1, 1e-2);

% One AP with N x N x K covariances, logical groups, and one noise power for each sample.
H = H(1:N, :, 1:2);
C = squeeze(C(:, :, 1, :));
groups = [true, false, true, false];
noise = reshape([0.1, 3], 1, 1, 2);
r = cfsea_solve(H, 'aps', 1, 'noise_power', noise, 'groups', groups, 'error_covariance', C);
assert(r.group_labels, [0, 1]);
for s = 1:2
    W = r.W(:, :, s);
    for k = 1:K
        heard = abs(H(:, k, s)' * W) .^ 2;
        leak = heard(2 - groups(k)) + real(trace(W' * C(:, :, k) * W));
        assert(r.snr(k, s), heard(1 + groups(k)) / (leak + noise(s)), -1e-9);
    end
end
disp('reached the end');
